/* Flushes denormal numbers to zero on the calling thread, between these two calls. The DSP loops
 * use it, since many x86 processors take a hundred times longer over such numbers, as at the end of
 * a decay. ARM has no such penalty. */
#pragma once

#ifdef __SSE2__

#include <xmmintrin.h>

enum { MXCSR_DENORMALS_ARE_ZERO = 0x0040, MXCSR_FLUSH_TO_ZERO = 0x8000 };

/* Returns what denormals_restore() needs. */
static inline unsigned denormals_flush(void)
{
    unsigned before = _mm_getcsr();
    _mm_setcsr(before | MXCSR_DENORMALS_ARE_ZERO | MXCSR_FLUSH_TO_ZERO);
    return before;
}

static inline void denormals_restore(unsigned before)
{
    _mm_setcsr(before);
}

#else

static inline unsigned denormals_flush(void)
{
    return 0;
}

static inline void denormals_restore(unsigned before)
{
    (void)before;
}

#endif
