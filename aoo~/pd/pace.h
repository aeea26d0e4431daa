/* Where an object's frames lie in Pd's logical time. Pd computes audio for the time that has just
 * passed: in one perform call a tick, or with [block~] in several, or in one for several ticks. A
 * *span* is all that is computed at one logical time. Begins as all zeros. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct pace {
    double rate_hz;
    int block_frames;
    double span_end; /* logical time */
    int span_frames;
};

/* Call these in `dsp`, and in each perform call. */
void pace_prepare(struct pace *pace, double rate_hz, int block_frames);
void pace_advance(struct pace *pace, int frames);

/* False once a span has been left out, as with DSP or a [switch~] off. */
bool pace_is_running(const struct pace *pace);

/* How many frames lie between the last one computed and now; 0 while none are computed. */
int pace_offset_frames(const struct pace *pace);

/* How many of Pd's ticks have passed since the last span; 1 after a pause. */
int pace_ticks_passed(const struct pace *pace);

/* The logical time of a frame, one span late. -1 is the last frame that was computed. */
double pace_time_of(const struct pace *pace, int64_t frame);
