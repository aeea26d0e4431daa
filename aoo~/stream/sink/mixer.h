/* The audio half of a sink: its tracks, and their sum. */
#pragma once

#include "stream/sink.h"
#include "stream/sink/track.h"

/* What the patch has set for one source. It outlasts the source's track. */
struct strip {
    struct endpoint source;
    float gain;
    int route;
};

struct mixer {
    struct mpsc_queue *mixer_commands, *returns;
    struct track *tracks;
    struct strip *strips;
    int strip_count;
    bool has_news;
    struct tick_budget budget;

    bool is_averaging; /* or still on its way back to the sum */
    struct ramp averages[MAX_CHANNELS];
    float scratch[MAX_CHANNELS * SLICE_FRAMES];
};

void mixer_init(struct mixer *mixer, struct mpsc_queue *mixer_commands, struct mpsc_queue *returns);

/* Returns all that it has been lent, which must have been dismissed. */
void mixer_release(struct mixer *mixer);

/* Takes over what the network half has sent. Real-time safe, as are the next two. */
void mixer_take_commands(struct mixer *mixer);
void mixer_render(struct mixer *mixer, const struct slice *slice, struct planes output,
                  int channels, enum mix_mode mode);
void mixer_suspend(struct mixer *mixer, bool drop_cues);

void mixer_report(struct mixer *mixer, struct fifo *events);

/* Only one that the patch has been told of. */
struct track *mixer_find_track(const struct mixer *mixer, const struct endpoint *source);

/* Finds or adds one; call mixer_apply_strip() after changing it. NULL without memory or room. */
struct strip *mixer_strip(struct mixer *mixer, const struct endpoint *source);
void mixer_apply_strip(struct mixer *mixer, const struct strip *strip, int rate_hz);
