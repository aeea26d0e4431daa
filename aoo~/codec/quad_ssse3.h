/* The vector operations of pcm_vector.c, for x86. They need SSSE3 for its byte shuffle. Stateless;
 * any thread. */
#pragma once

#include "base/sample.h"
#include "codec/pcm_sample.h"

#include <stdint.h>
#include <tmmintrin.h>

#define QUAD_TARGET __attribute__((target("ssse3")))
#define QUAD_INLINE PCM_INLINE QUAD_TARGET

typedef __m128 quad;
typedef __m128i quad_bytes;

static inline bool quad_is_available(void)
{
    return __builtin_cpu_supports("ssse3");
}

/* (a0 b0 a1 b1) and (a2 b2 a3 b3). */
QUAD_INLINE void quad_zip(quad *a, quad *b)
{
    const quad low = _mm_unpacklo_ps(*a, *b);
    *b = _mm_unpackhi_ps(*a, *b);
    *a = low;
}

/* (a0 a2 b0 b2) and (a1 a3 b1 b3). */
QUAD_INLINE void quad_unzip(quad *a, quad *b)
{
    const quad even = _mm_shuffle_ps(*a, *b, _MM_SHUFFLE(2, 0, 2, 0));
    *b = _mm_shuffle_ps(*a, *b, _MM_SHUFFLE(3, 1, 3, 1));
    *a = even;
}

QUAD_INLINE quad quad_tame(quad samples)
{
    const quad sizes = _mm_andnot_ps(_mm_set1_ps(-0.0F), samples);
    return _mm_and_ps(samples, _mm_cmple_ps(sizes, _mm_set1_ps(SAMPLE_LIMIT)));
}

/* To int32: scaled, clipped and rounded. */
QUAD_INLINE quad_bytes quad_quantize(quad samples, float scale)
{
    const quad low = _mm_min_ps(samples * scale, _mm_set1_ps(scale - 1));
    return _mm_cvtps_epi32(_mm_max_ps(low, _mm_set1_ps(-scale)));
}

QUAD_INLINE quad quad_from_int32(quad_bytes integers)
{
    return _mm_cvtepi32_ps(integers);
}

QUAD_INLINE void quad_to_doubles(quad samples, quad_bytes *low, quad_bytes *high)
{
    *low = _mm_castpd_si128(_mm_cvtps_pd(samples));
    *high = _mm_castpd_si128(_mm_cvtps_pd(_mm_movehl_ps(samples, samples)));
}

QUAD_INLINE quad quad_from_doubles(quad_bytes low, quad_bytes high)
{
    return _mm_movelh_ps(_mm_cvtpd_ps(_mm_castsi128_pd(low)), _mm_cvtpd_ps(_mm_castsi128_pd(high)));
}

/* Byte i becomes byte order[i], or zero where that is negative. */
QUAD_INLINE quad_bytes quad_shuffle(quad_bytes bytes, const int8_t order[sizeof(quad)])
{
    return _mm_shuffle_epi8(bytes, _mm_loadu_si128((const __m128i *)order));
}
