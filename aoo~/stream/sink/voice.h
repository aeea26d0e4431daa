/* Plays one stream at its place on the time line. While it is silent it simply stands where its
 * schedule says; while it sounds, a servo keeps it there, and it fades out before any jump.
 *
 * The network thread makes a voice, lends it to the audio thread, and frees it when it comes back.
 * What a voice was made with never changes: for another latency, method or rate, a new voice of
 * the same stream fades in as the old one is dismissed. */
#pragma once

#include "dsp/ramp.h"
#include "stream/event.h"
#include "stream/filter_cache.h"
#include "stream/sink/mixer_command.h"
#include "stream/sink/reader.h"
#include "time/servo.h"

enum { SLICE_FRAMES = RESAMPLER_MAX_READ_FRAMES };

struct voice_plan {
    uint64_t serial; /* of the stream */
    struct format_message description;
    int output_rate_hz;
    enum resample_method method;
    bool is_steered; /* dynamic resampling */
    bool predicts;   /* across gaps */
    double ring_seconds;
    bool keeps_place; /* it only has a larger ring than the voice before it */
};

/* A few frames of output. */
struct slice {
    int64_t first_frame;
    int frames;
    int rate_hz;
    double time, card_slope;
    bool is_after_xrun;
};

enum voice_state { VOICE_WAITING, VOICE_PLAYING, VOICE_LEAVING, VOICE_DONE };

struct voice {
    struct mixer_command command;
    struct voice_plan plan; /* without its metadata, which is in the start event */
    const struct resample_filter *filter;
    size_t budgeted_bytes;

    /* Shared, as is the reader's ring. */
    struct schedule_box schedules;
    atomic_bool is_dismissed; /* the network thread has let go of it */

    /* The audio thread's. */
    struct voice *next; /* in its track */
    struct reader reader;
    const struct schedule *schedule;
    enum voice_state state;
    bool is_let_go;    /* `is_dismissed`, as the mixer last saw it */
    bool is_displaced; /* by a newer stream */
    struct servo servo;
    double clock_ratio; /* that the servo was last given */
    struct ramp fade;
    double slice_position; /* on the time line, while it sounds */
    double behind_seconds;
    double since_gap_seconds;

    /* For its track to mix it by. */
    int outlet, old_outlet; /* -1 before it has sounded */
    struct ramp outlet_fade;

    /* For its track to report, and clear. */
    struct event *start_event;
    bool is_announced, has_sounded, has_begun, has_starved, was_suspended, has_underrun,
        has_overrun;
    double next_stamp_position;
};

/* For the network thread. NULL without memory or budget. */
struct voice *voice_create(const struct voice_plan *plan, struct filter_cache *filters,
                           struct budget *budget);
void voice_destroy(struct voice *voice, struct filter_cache *filters, struct budget *budget);

static inline bool voice_is_sounding(const struct voice *voice)
{
    return voice->state == VOICE_PLAYING || voice->state == VOICE_LEAVING;
}

static inline bool share_timeline(const struct voice *a, const struct voice *b)
{
    const struct format_message *first = &a->plan.description, *second = &b->plan.description;
    return first->is_timed && second->is_timed && first->clock.timeline == second->clock.timeline;
}

/* Writes the slice, before its fade, and returns true; or is silent. `elder` is the voice of the
 * same source that it may have to join or replace, and has been rendered already; or NULL. */
bool voice_render(struct voice *voice, struct voice *elder, const struct slice *slice,
                  struct planes output);

/* Silences it at once, for when the output has stopped anyway. */
void voice_suspend(struct voice *voice);
