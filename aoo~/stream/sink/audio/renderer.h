/* The top of a sink's audio side: follows the sound card's clock, runs the mixer, and reports what
 * has happened to the control thread. Nothing here allocates, frees or waits. */
#pragma once

#include "stream/sink/audio/mixer.h"
#include "time/card_clock.h"

struct renderer {
    struct sink_shared *shared;
    bool has_valid_rate;
    bool may_be_late; /* see sink_allow_late_output() */
    struct card_clock clock;
    struct mixer mixer;

    /* Odd while a thread uses the mixer. It grows with each render, so that the control thread can
     * take the mixer on condition that no audio has run since it read `idle_from`. */
    _Atomic uint64_t turn;
    _Atomic double idle_from; /* the time after which the audio counts as stopped */
};

/* These two must not overlap with renderer_render(). The second returns `has_valid_rate`. */
void renderer_init(struct renderer *renderer, struct sink_shared *shared, int rate_hz);
bool renderer_set_rate(struct renderer *renderer, int rate_hz);

/* For the audio thread: sink_render(). */
void renderer_render(struct renderer *renderer, struct planes output, int channels, int frames,
                     double now);

/* For the control thread. If no audio has run for half a second, it does the audio thread's
 * housekeeping in its place: it takes the commands, reports, and lets go of what has ended. A
 * render that begins during that is silent.  */
void renderer_service_if_idle(struct renderer *renderer, double now);

/* The audio has stopped for good: it counts as idle from now on. */
static inline void renderer_stop(struct renderer *renderer)
{
    atomic_store(&renderer->idle_from, -INFINITY);
}

static inline bool renderer_has_inputs(const struct renderer *renderer)
{
    return renderer->mixer.inputs;
}
