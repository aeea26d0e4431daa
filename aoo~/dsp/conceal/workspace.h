/* What the concealers of one sink share on the audio thread: scratch memory, and a budget of work
 * that bounds the cost of a tick, however many streams lose packets at once. It begins as all
 * zeros.
 *
 * Work is counted, not timed, so that the same input gives the same output. Its unit is one
 * multiply-add in single-precision vector code. */
#pragma once

#include "base/numbers.h"
#include "base/planes.h"
#include "dsp/conceal/interpolator.h"

/* A third of a desktop core. Over 64 frames at 48 kHz, a stereo stream's share of this is enough
 * for the largest model. */
#define CONCEAL_WORK_PER_SECOND 6e9

enum {
    CONCEAL_AFTER_SAMPLES = 8192, /* streams with many channels cannot afford to use more */
    /* A stream leaves budget for this many more, of streams after it. */
    CONCEAL_SPARED_CHANNELS = 5,
};

struct conceal_workspace {
    double work_left;
    float after[CONCEAL_AFTER_SAMPLES]; /* the audio after a gap, for all channels */
    struct interpolator interpolator;
};

/* Adds the budget for `seconds` of output. At most that of `burst_seconds` accumulates. */
static inline void conceal_workspace_refill(struct conceal_workspace *workspace, double seconds,
                                            double burst_seconds)
{
    workspace->work_left = lesser(workspace->work_left + CONCEAL_WORK_PER_SECOND * seconds,
                                  CONCEAL_WORK_PER_SECOND * burst_seconds);
}

/* What each channel of a stream may cost now. */
static inline double conceal_workspace_share(const struct conceal_workspace *workspace,
                                             int channels)
{
    return workspace->work_left / (channels + CONCEAL_SPARED_CHANNELS);
}

static inline void conceal_workspace_spend(struct conceal_workspace *workspace, double work)
{
    workspace->work_left = greater(workspace->work_left - work, 0);
}

/* The buffer for the audio after a gap. Its stride is the number of frames that fit. */
static inline struct planes conceal_workspace_after(struct conceal_workspace *workspace,
                                                    int channels)
{
    return (struct planes){workspace->after, (size_t)(CONCEAL_AFTER_SAMPLES / channels)};
}
