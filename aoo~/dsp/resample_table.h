/* The definition of struct resample_filter, private to the resampler's files, and read-only on any
 * thread. It holds the impulse response as piecewise cubics. That is exact for RESAMPLE_LINEAR and
 * RESAMPLE_CUBIC, and within -125 dB for RESAMPLE_SINC. */
#pragma once

#include "dsp/kernel/kernel.h"
#include "dsp/resample_filter.h"

struct resample_filter {
    enum resample_method method;
    const struct kernel *kernel;
    double nominal_step;
    size_t memory_bytes;

    /* The last tap of the output at p lies on frame floor(p) + lookahead_frames. The first few may
     * be padding, with a weight of zero. */
    int lookahead_frames;
    int taps;

    /* The interval between two input frames is divided into `phases`. Each phase has a row of
     * cubics, one for every tap, in an x that runs from 0 to 1 through that phase. */
    int phases;
    struct kernel_cubics *rows;

    /* Instead of rows, for a filter so long and smooth that KERNEL_LANES taps can share a cubic.
     * For tap i of them, x is (KERNEL_LANES - 1 - i + p - floor(p)) / KERNEL_LANES. */
    float (*shared_cubics)[CUBIC_TERMS];
};
