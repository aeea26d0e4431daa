/* A variable-rate resampler, which converts a stream's rate and follows its clock. The caller
 * writes input straight into the resampler's window, and reads output from it. One thread uses it
 * at a time. Only `create` and `destroy` allocate, so the rest may run on the audio thread.
 *
 * A `step` is the number of input frames by which one output frame advances. It may change with
 * every call, by up to RESAMPLER_MAX_DETUNE on either side of the filter's from_hz / to_hz.
 * RESAMPLE_HOLD at a step of exactly 1 copies samples unchanged. */
#pragma once

#include "base/planes.h"
#include "dsp/resample_filter.h"

/* Enough for one sound card that is 10 % fast and another that is 10 % slow. */
#define RESAMPLER_MAX_DETUNE 0.3

/* One of Pd's ticks. It bounds the size of the window. */
enum { RESAMPLER_MAX_READ_FRAMES = 64 };

struct resampler;

/* The filter must outlive it. It begins as after resampler_reset(0). NULL without memory. */
struct resampler *resampler_create(const struct resample_filter *filter, int channels,
                                   int max_write_frames);
void resampler_destroy(struct resampler *resampler);

/* The memory that resampler_create() would take. */
size_t resampler_memory_bytes(const struct resample_filter *filter, int channels,
                              int max_write_frames);

/* Forgets all input. The next frame written is frame 0, with silence before it, and the next
 * output is taken at `position`, from 0 to max_write_frames + look-ahead. */
void resampler_reset(struct resampler *resampler, double position);

/* Moves on by so many input frames, 0 or more, but no further than `reset` allows beyond the input
 * written so far. */
void resampler_skip(struct resampler *resampler, double frames);

/* How many output frames the input written so far allows, RESAMPLER_MAX_READ_FRAMES at most. */
int resampler_readable(const struct resampler *resampler, double step);

/* Appends `frames` of input, at most max_write_frames, which the caller must fill in before the
 * next call. Allowed only while fewer than RESAMPLER_MAX_READ_FRAMES are readable. */
struct planes resampler_append(struct resampler *resampler, int frames);

/* Writes `frames` of output, no more than are readable, and advances. */
void resampler_read(struct resampler *resampler, struct planes output, int frames, double step);
