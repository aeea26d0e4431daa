/* Least-squares interpolation: moves the samples of a gap to where an autoregressive model's errors
 * of prediction are least, in the gap and after it. Samples a stride apart make one problem, and
 * the `stride` problems share their normal equations, which are solved by Cholesky's method. */
#pragma once

#include "dsp/conceal/yule_walker.h"

enum {
    LEAST_SQUARES_MAX_WIDTH = 64,    /* the lesser of a problem's unknowns and the order + 1 */
    LEAST_SQUARES_MAX_FRAMES = 6656, /* the gap, and the span of the taps on either side */
    LEAST_SQUARES_TILE_FRAMES = 8,   /* that are filtered together */
};

/* Only scratch. */
struct least_squares {
    double factor[LEAST_SQUARES_MAX_WIDTH * LEAST_SQUARES_MAX_WIDTH];
    double values[LEAST_SQUARES_MAX_FRAMES + LEAST_SQUARES_TILE_FRAMES];
};

struct least_squares_problem {
    const struct ar_model *model;
    int unknowns;   /* in each of the problems */
    int after;      /* known samples after them, in each; at most the order */
    double damping; /* what moving a sample costs, against an error of that size */
};

/* The span of the taps must lie before `gap`. The results are within ±ceiling.
 * More unknowns than LEAST_SQUARES_MAX_WIDTH need damping, and all of `after`. */
void least_squares_solve(struct least_squares *scratch, const struct least_squares_problem *problem,
                         float *gap, float ceiling);
