/* The solver of interpolator.c. It finds the samples of a gap that minimise an autoregressive
 * model's prediction errors, in the gap and after it. Samples a stride apart form one problem. The
 * `stride` problems share their normal equations, which are solved by Cholesky's method. Audio
 * thread. */
#pragma once

#include "dsp/conceal/yule_walker.h"

enum {
    LEAST_SQUARES_MAX_WIDTH = 64,    /* the lesser of a problem's unknowns and the order + 1 */
    LEAST_SQUARES_MAX_FRAMES = 6656, /* the gap, and the span of the taps on either side */
    LEAST_SQUARES_TILE_FRAMES = 8,   /* that are filtered together */
};

/* Scratch memory: it holds nothing between calls. */
struct least_squares {
    double factor[LEAST_SQUARES_MAX_WIDTH * LEAST_SQUARES_MAX_WIDTH];
    double values[LEAST_SQUARES_MAX_FRAMES + LEAST_SQUARES_TILE_FRAMES];
};

struct least_squares_problem {
    const struct ar_model *model;
    int unknowns;   /* in each of the problems */
    int after;      /* known samples after them, in each; at most the order */
    double damping; /* the weight of changing a sample, relative to a prediction error */
};

/* The buffer must hold the span of the taps before `gap`. The results are within ±ceiling. With
 * more unknowns than LEAST_SQUARES_MAX_WIDTH, `damping` must be positive, and `after` must equal
 * the order. */
void least_squares_solve(struct least_squares *scratch, const struct least_squares_problem *problem,
                         float *gap, float ceiling);
