/* The vector operations of pcm_vector.c, for AArch64. quad_ssse3.h says what each does. Stateless;
 * any thread. */
#pragma once

#include "base/sample.h"
#include "codec/pcm_sample.h"

#include <arm_neon.h>
#include <stdint.h>

#define QUAD_TARGET
#define QUAD_INLINE PCM_INLINE

typedef float32x4_t quad;
typedef uint8x16_t quad_bytes;

static inline bool quad_is_available(void)
{
    return true;
}

QUAD_INLINE void quad_zip(quad *a, quad *b)
{
    const quad low = vzip1q_f32(*a, *b);
    *b = vzip2q_f32(*a, *b);
    *a = low;
}

QUAD_INLINE void quad_unzip(quad *a, quad *b)
{
    const quad even = vuzp1q_f32(*a, *b);
    *b = vuzp2q_f32(*a, *b);
    *a = even;
}

QUAD_INLINE quad quad_tame(quad samples)
{
    return vbslq_f32(vcaleq_f32(samples, vdupq_n_f32(SAMPLE_LIMIT)), samples, vdupq_n_f32(0));
}

QUAD_INLINE quad_bytes quad_quantize(quad samples, float scale)
{
    const quad low = vminq_f32(samples * scale, vdupq_n_f32(scale - 1));
    return vreinterpretq_u8_s32(vcvtnq_s32_f32(vmaxq_f32(low, vdupq_n_f32(-scale))));
}

QUAD_INLINE quad quad_from_int32(quad_bytes integers)
{
    return vcvtq_f32_s32(vreinterpretq_s32_u8(integers));
}

QUAD_INLINE void quad_to_doubles(quad samples, quad_bytes *low, quad_bytes *high)
{
    *low = vreinterpretq_u8_f64(vcvt_f64_f32(vget_low_f32(samples)));
    *high = vreinterpretq_u8_f64(vcvt_high_f64_f32(samples));
}

QUAD_INLINE quad quad_from_doubles(quad_bytes low, quad_bytes high)
{
    return vcvt_high_f32_f64(vcvt_f32_f64(vreinterpretq_f64_u8(low)), vreinterpretq_f64_u8(high));
}

QUAD_INLINE quad_bytes quad_shuffle(quad_bytes bytes, const int8_t order[sizeof(quad)])
{
    return vqtbl1q_u8(bytes, vreinterpretq_u8_s8(vld1q_s8(order)));
}
