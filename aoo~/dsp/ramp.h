/* A gain that moves to its target along an S-curve, for all fades. A ramp from 0 to 1 and one from
 * 1 to 0 of the same length always add up to 1. Real-time safe, and used by one thread at a
 * time. */
#pragma once

#include <stdbool.h>

/* The usual fade: long enough to remove a click, and short enough to keep the attack of a note. */
#define FADE_SECONDS 0.004

struct ramp {
    float from, to;
    int done_frames, frames;
};

static inline struct ramp ramp_resting_at(float gain)
{
    return (struct ramp){.from = gain, .to = gain};
}

static inline bool ramp_is_moving(const struct ramp *ramp)
{
    return ramp->done_frames < ramp->frames;
}

static inline bool ramp_rests_at(const struct ramp *ramp, float gain)
{
    return !ramp_is_moving(ramp) && ramp->to == gain;
}

/* The S-curve. It rises from 0 to 1 as `progress` does, and is flat outside that range. */
static inline float fade_curve(float progress)
{
    return progress <= 0 ? 0 : progress >= 1 ? 1 : progress * progress * (3 - 2 * progress);
}

static inline int fade_frames(int rate_hz)
{
    return (int)(FADE_SECONDS * rate_hz);
}

/* Starts to move from the present gain to `gain`, over `frames`. Does nothing if that is the target
 * already. */
void ramp_aim(struct ramp *ramp, float gain, int frames);

/* Multiplies the next `frames` of the ramp into `gains`. */
void ramp_apply(struct ramp *ramp, float *gains, int frames);
