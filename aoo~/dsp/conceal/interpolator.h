/* Fills a gap in one channel from the audio on both sides, by least squares, in two steps:
 *
 * - A long model has its taps a stride apart, so that few of them tell the notes of a chord apart.
 *   The gap then falls into `stride` interleaved small problems, which share their equations.
 * - Their solutions differ a little, which would buzz. A short model on neighbouring frames takes
 *   out what the spectrum of the sound does not have. */
#pragma once

#include "dsp/conceal/least_squares.h"

/* What the frames of a plan can be: its full lengths at 96 kHz. */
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
    struct gap_extent used;
    int order, stride; /* of the long model; the order is 0 if there is no plan */
    double cost;       /* for one channel, in the unit of dsp/conceal/workspace.h */
};

/* Only scratch: it holds nothing from one gap to the next. */
struct interpolator {
    float samples[INTERPOLATOR_MAX_BEFORE_FRAMES + INTERPOLATOR_MAX_GAP_FRAMES +
                  INTERPOLATOR_MAX_AFTER_FRAMES];
    float windowed[INTERPOLATOR_MAX_BEFORE_FRAMES + AUTOCORRELATION_PADDING];
    struct ar_model long_model, short_model;
    struct least_squares system;
};

/* The best that can be done with the audio at hand for this cost. */
struct interpolation_plan interpolator_plan(struct gap_extent at_hand, int rate_hz,
                                            double most_cost);

/* Reads the plan's frames up to `before_end` and from `after` on. Returns the gap, within ±ceiling,
 * which lasts until the next call. */
const float *interpolator_run(struct interpolator *interpolator,
                              const struct interpolation_plan *plan, const float *before_end,
                              const float *after, float ceiling);
