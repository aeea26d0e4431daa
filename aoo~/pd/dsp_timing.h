/* Where an object's frames lie in Pd's logical time. Pd computes audio for the time that has just
 * passed: in one perform call a tick, or with [block~] in several, or in one for several ticks. A
 * *span* is all that is computed at one logical time. Begins as all zeros. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct dsp_timing {
    double rate_hz;
    int block_frames;
    double span_end; /* logical time */
    int span_frames;
};

/* Call these in `dsp`, and in each perform call. */
void dsp_timing_prepare(struct dsp_timing *timing, double rate_hz, int block_frames);
void dsp_timing_advance(struct dsp_timing *timing, int frames);

/* False once a span has been left out, as with DSP or a [switch~] off. */
bool dsp_timing_is_running(const struct dsp_timing *timing);

/* How many frames lie between the last one computed and now; 0 while none are computed. */
int dsp_timing_offset_frames(const struct dsp_timing *timing);

/* How many of Pd's ticks have passed since the last span; 1 after a pause. */
int dsp_timing_ticks_passed(const struct dsp_timing *timing);

/* The logical time of a frame, one span late. -1 is the last frame that was computed. */
double dsp_timing_time_of(const struct dsp_timing *timing, int64_t frame);
