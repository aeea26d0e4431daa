/* Limits the work beyond plain playing that all of a sink's players together do in one tick:
 * concealing gaps and warming up decoders. It counts work instead of timing it, so that a run
 * repeats exactly. For the audio thread. */
#pragma once

#include "base/numbers.h"
#include "dsp/conceal/workspace.h"

/* Seconds of one Opus channel that may be decoded in a second of output, for players that have yet
 * to sound: up to a third of a desktop core. One warm-up takes two ticks of 64 frames. */
#define WARM_UP_SPEED 90.0

/* Begins as all zeros. */
struct tick_budget {
    double warm_up_seconds; /* below 0 after a block that cost more than was left */
    struct conceal_workspace concealment;
};

/* Unused budget is saved up for no longer than one of Pd's ticks at 48 kHz, and for no more than
 * two of its ticks at a higher rate. */
#define TICK_BUDGET_SAVED_SECONDS (64 / 48e3)
#define TICK_BUDGET_SAVED_FRAMES 128.0

/* Call it before rendering so many frames. */
static inline void tick_budget_refill(struct tick_budget *budget, int frames, int rate_hz)
{
    const double seconds = (double)frames / rate_hz;
    const double burst_seconds =
        greater(lesser(TICK_BUDGET_SAVED_SECONDS, TICK_BUDGET_SAVED_FRAMES / rate_hz), seconds);
    budget->warm_up_seconds =
        lesser(budget->warm_up_seconds + WARM_UP_SPEED * seconds, WARM_UP_SPEED * burst_seconds);
    conceal_workspace_refill(&budget->concealment, seconds, burst_seconds);
}
