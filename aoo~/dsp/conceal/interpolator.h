/* Fills a gap in one channel from the audio on both sides, by least squares, for ar_concealer.c.
 * Audio thread. It takes two steps:
 *
 * - A long model has its taps a stride apart, so that a few of them can resolve the notes of a
 *   chord. The gap then divides into `stride` small interleaved problems, which share their
 *   equations.
 * - Their solutions differ a little, which would be heard as a buzz. A short model on adjacent
 *   frames removes the frequencies that the sound does not have. */
#pragma once

#include "dsp/conceal/least_squares.h"

#include <stdbool.h>

/* The limits of a plan. They allow the full lengths at rates up to 96 kHz. */
enum {
    INTERPOLATOR_MAX_BEFORE_FRAMES = 4096,
    INTERPOLATOR_MAX_GAP_FRAMES = 2304,
    INTERPOLATOR_MAX_AFTER_FRAMES = 2048,
    INTERPOLATOR_MAX_STRIDE = 128,
};

struct gap_extent {
    int before_frames, gap_frames, after_frames;
};

struct interpolation_plan {
    bool is_feasible; /* if not, the rest is all zeros */
    struct gap_extent used;
    int order, stride; /* of the long model */
    double cost;       /* for one channel, in the unit of dsp/conceal/workspace.h */
};

/* Scratch memory: it holds nothing from one gap to the next. */
struct interpolator {
    float samples[INTERPOLATOR_MAX_BEFORE_FRAMES + INTERPOLATOR_MAX_GAP_FRAMES +
                  INTERPOLATOR_MAX_AFTER_FRAMES];
    float windowed[INTERPOLATOR_MAX_BEFORE_FRAMES + AUTOCORRELATION_PADDING];
    struct ar_model long_model, short_model;
    struct least_squares system;
};

/* The best plan for the audio that is available, at no more than this cost. */
struct interpolation_plan interpolator_plan(struct gap_extent available, int rate_hz,
                                            double most_cost);

/* Reads the plan's frames before `before_end` and from `after` on. Returns the samples of the gap,
 * which are within ±ceiling, and valid until the next call. */
const float *interpolator_run(struct interpolator *interpolator,
                              const struct interpolation_plan *plan, const float *before_end,
                              const float *after, float ceiling);
