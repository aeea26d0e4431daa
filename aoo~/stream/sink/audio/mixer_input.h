/* One source in the mixer: its players, its cues, its gain and its route. For the audio thread. */
#pragma once

#include "stream/sink/audio/cue_scheduler.h"
#include "stream/sink/audio/player.h"
#include "stream/sink/shared/shared_input.h"

/* What has been reported of an input so far. See input_report.h. */
struct reported_input {
    bool has_endpoint, has_format;
    struct endpoint endpoint;
    struct format format;
    bool is_started;         /* an EVENT_START has had no EVENT_STOP yet */
    uint64_t started_serial; /* the stream that it stands for */
    enum play_state state;
};

struct mixer_input {
    struct shared_input *shared;
    struct mixer_input *next;
    struct endpoint endpoint;
    struct endpoint aliases[MAX_SINK_PATHS]; /* the source's address on each of its paths */
    bool has_alias[MAX_SINK_PATHS];
    bool is_ending;

    struct player *players; /* a list, in the order in which their streams begin */
    struct cue_scheduler cues;
    double silent_seconds; /* since it last played a sample other than zero */

    struct ramp gain;
    int route;
    uint64_t mix_serial; /* of the last change that was applied to these two */

    bool has_changes; /* which may have to be reported */
    struct reported_input reported;
};

/* Where a slice is mixed to. */
struct mix_bus {
    struct planes output, scratch;
    int channels;
    int *sounding_counts; /* for each channel, how many sources sound on it; or NULL */
};

static inline struct mixer_input *mixer_input_of(struct shared_input *shared)
{
    return (struct mixer_input *)shared->audio_state;
}

/* Sets the input up in the memory that came with `shared`. */
struct mixer_input *mixer_input_init(struct shared_input *shared);

void mixer_input_add_player(struct mixer_input *input, struct player *player);

/* Adds the slice to the bus. */
void mixer_input_render(struct mixer_input *input, const struct render_slice *slice,
                        const struct mix_bus *bus);

/* In place of rendering, while the output has stopped. */
void mixer_input_suspend(struct mixer_input *input);

/* Publishes its state for the other threads. */
void mixer_input_update_meters(struct mixer_input *input);
