/* The work beyond plain playing that a sink's voices may do in a tick, which they share. For the
 * audio thread. It begins as all zeros. */
#pragma once

#include "dsp/conceal/workspace.h"

/* Seconds of one Opus channel that may be decoded in a second of output, for voices that have yet
 * to sound: up to a third of a desktop core. One warm-up takes two ticks of 64 frames. */
#define WARM_UP_SPEED 90.0

struct tick_budget {
    double warm_up_seconds; /* below 0 after a block that cost more than was left */
    struct conceal_workspace concealment;
};

/* Before so many frames of output. What is saved up lasts for 64 frames at 48 kHz, or for 128 at a
 * rate where those are shorter. */
static inline void tick_budget_refill(struct tick_budget *budget, int frames, int rate_hz)
{
    const double seconds = (double)frames / rate_hz;
    const double burst_seconds = greater(lesser(64 / 48e3, 128.0 / rate_hz), seconds);
    budget->warm_up_seconds =
        lesser(budget->warm_up_seconds + WARM_UP_SPEED * seconds, WARM_UP_SPEED * burst_seconds);
    conceal_workspace_refill(&budget->concealment, seconds, burst_seconds);
}
