/* Least-squares fits to a few points. The rate estimator uses them to decide whether a new slope or
 * a step explains its points better. Without state, for any thread. */
#pragma once

#include "time/line.h"

struct line_fit {
    struct line line;     /* anchored at the points' mean */
    double x_squares;     /* the sum of squared distances from that mean */
    double error_squares; /* the sum of squared residuals */
    int count;
};

/* Takes at least two points, not all at one x. */
struct line_fit line_fit_of(const struct point *points, int count);

/* The least sum of squared residuals of a line with this slope that has one step in it. */
double line_fit_step_squares(const struct point *points, int count, double slope);
