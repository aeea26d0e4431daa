/* The half of a source that lives on the audio thread. */
#pragma once

#include "stream/event_queue.h"
#include "stream/source/sender.h"
#include "time/card_clock.h"

struct listing {
    struct endpoint endpoint;
    bool active;
    int onset;
    bool is_inviting, is_uninviting; /* and waits for the patch's answer */
    int32_t token;
    bool has_added_itself;
    struct address paths[MAX_SINK_PATHS - 1]; /* beside its own address */
    int path_count;
};

struct source {
    struct sender sender;
    struct source_settings settings;

    struct card_clock clock;
    struct capture_queue *queue; /* the sender frees it */
    int queue_chunks, channels, max_frames;
    int longest_frames[2]; /* of a call, in these seconds and the last; max_frames may be far more
                            */
    bool is_prepared;
    int64_t captured_frames;
    float gate_threshold;
    int64_t loud_frame; /* where the last loud chunk ends */

    bool has_posted; /* since the last capture */
    bool is_started;
    uint64_t marks_posted, marks_settled;

    struct listing *listings;
    int listing_count;
    struct event_queue line;
};

/* Copies the order, and a mark's content. False without memory. */
bool source_post(struct source *source, struct source_command command);

/* Acts on an event from the sender. Returns whether the patch is to hear of it. */
bool source_act_on(struct source *source, const struct event *event);
