/* The sizes and scales of PCM samples, which pcm.c and pcm_vector.c share so that both give the
 * same bits. Stateless; any thread.
 *
 * On the wire, samples are big-endian and interleaved. Integers are scaled by the same power of two
 * in both directions, so material of that width passes unchanged. They are rounded to the nearest,
 * ties to even, and clipped. The symmetric encodings are scaled by that power of two minus 1. */
#pragma once

#include "codec/format.h"

#define PCM_INT8_SCALE 128.0F
#define PCM_INT16_SCALE 32768.0F
#define PCM_INT24_SCALE 8388608.0F

/* For loops that are written once and compiled for each encoding. */
#define PCM_INLINE static inline __attribute__((always_inline))

PCM_INLINE size_t pcm_width(enum pcm_encoding encoding)
{
    switch (encoding) {
    case PCM_FLOAT64: return 8;
    case PCM_FLOAT32: return 4;
    case PCM_INT24: return 3;
    case PCM_INT8_SYMMETRIC: return 1;
    default: return 2;
    }
}

/* A symmetric encoding's full scale, as a share of the power of two; else 1. It is exact. */
PCM_INLINE float pcm_headroom(enum pcm_encoding encoding)
{
    if (encoding == PCM_INT8_SYMMETRIC) return 1 - 1 / PCM_INT8_SCALE;
    return encoding == PCM_INT16_SYMMETRIC ? 1 - 1 / PCM_INT16_SCALE : 1;
}
