/* Dot products and peaks for the files of this folder, in loops of a fixed width that compilers
 * vectorise. Stateless; any thread. */
#pragma once

#include "dsp/kernel/kernel.h"

#include <math.h>

enum { SUM_LANES = 4 };

static inline float sum_of_lanes(const float lanes[SUM_LANES])
{
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
}

/* `count` is a multiple of 2 * SUM_LANES. */
static inline float sum_of_products(const float *a, const float *b, int count)
{
    float sums[SUM_LANES] = {0};
    for (const float *end = a + count; a < end; a += 2 * SUM_LANES, b += 2 * SUM_LANES) {
        KERNEL_LANE_LOOP
        for (int i = 0; i < SUM_LANES; i++)
            sums[i] += a[i] * b[i] + a[i + SUM_LANES] * b[i + SUM_LANES];
    }
    return sum_of_lanes(sums);
}

/* The sum of products in double precision, for any `count`. */
static inline double sum_of_doubles(const double *a, const double *b, int count)
{
    double sums[SUM_LANES] = {0};
    for (; count >= 2 * SUM_LANES; count -= 2 * SUM_LANES, a += 2 * SUM_LANES, b += 2 * SUM_LANES) {
        KERNEL_LANE_LOOP
        for (int i = 0; i < SUM_LANES; i++)
            sums[i] += a[i] * b[i] + a[i + SUM_LANES] * b[i + SUM_LANES];
    }
    double rest = 0;
    for (int i = 0; i < count; i++) rest += a[i] * b[i];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest;
}

static inline float larger(float a, float b)
{
    return a > b ? a : b;
}

static inline float peak_of(const float *samples, int count)
{
    float peaks[SUM_LANES] = {0};
    for (; count >= 2 * SUM_LANES; count -= 2 * SUM_LANES, samples += 2 * SUM_LANES) {
        KERNEL_LANE_LOOP
        for (int i = 0; i < SUM_LANES; i++)
            peaks[i] = larger(peaks[i], larger(fabsf(samples[i]), fabsf(samples[i + SUM_LANES])));
    }
    for (int i = 0; i < count; i++) peaks[0] = larger(peaks[0], fabsf(samples[i]));
    return larger(larger(peaks[0], peaks[1]), larger(peaks[2], peaks[3]));
}
