/* A source's state. The control thread creates and destroys all of it. In between, it leaves
 * `capture` to the audio thread and `sender` to the network thread, and reaches them only through
 * `shared`. The functions are for the control thread. */
#pragma once

#include "stream/event_queue.h"
#include "stream/source/audio/audio_capture.h"
#include "stream/source/network/sender.h"

/* A sink on the source's list. */
struct sink_entry {
    struct endpoint endpoint;
    bool active;
    int onset;
    bool is_inviting, is_uninviting; /* and waits for the host's answer */
    int32_t token;                   /* of that invitation or uninvitation */
    bool was_added_by_invitation;
    struct address paths[MAX_SINK_PATHS - 1]; /* beside its own address */
    int path_count;
};

struct source {
    struct sender sender;
    struct audio_capture capture;
    struct source_shared shared;

    struct source_settings settings;
    bool is_prepared;
    int rate_hz, channels, max_frames; /* of the input, as last prepared */
    int queue_chunks;

    struct sink_entry *sinks;
    int sink_count;

    struct event_queue events;
    atomic_bool has_queued_events; /* tells the audio thread whether `events` holds any */
};

/* Sends the network thread a copy of a command that is not a timed one. False without memory. */
bool source_state_post(struct source *source, struct source_command command);

/* The same for a start, stop or cue; it also tells the audio thread. The content may be NULL. */
bool source_state_post_timed(struct source *source, enum source_command_kind kind,
                             int offset_frames, int32_t channel, const struct typed_data *content);

/* Keeps an event for the host. Ignores NULL. */
void source_state_queue_event(struct source *source, struct event *event);
