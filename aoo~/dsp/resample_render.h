/* Applies a resampling filter at evenly spaced positions. Only resampler.c calls it, on its
 * caller's thread. It keeps no state. */
#pragma once

#include "base/planes.h"
#include "dsp/resample_filter.h"

#include <stdint.h>

/* Positions are in fixed point, so they do not depend on how the output is divided into reads. With
 * 48 fraction bits, a day at 48 kHz drifts by less than 1e-5 frames, and the longest read still
 * fits. */
#define ONE_FRAME ((uint64_t)1 << 48)

/* Output frame i has its first tap on the input at start + i * step. */
struct resample_walk {
    uint64_t start;
    uint64_t step;
    int frames;
};

void resample_render(const struct resample_filter *filter, struct resample_walk walk,
                     struct planes input, struct planes output, int channels);
