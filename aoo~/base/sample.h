/* The guard that keeps NaN and infinity out of filters, codecs and outlets. */
#pragma once

#include <math.h>

/* Far above any audio, and so far below the largest float that no sum or gain overflows. */
#define SAMPLE_LIMIT 1e18F

/* NaN, and anything beyond the limit, becomes 0. Real-time safe. */
static inline float sample_sanitize(float sample)
{
    return fabsf(sample) <= SAMPLE_LIMIT ? sample : 0;
}
