/* A second-order delay-locked loop (Adriaensen, "Using a DLL to filter time"). From noisy readings
 * of one clock against another, it follows the line between them. It is the base of all clock
 * estimates in this folder, and runs on its owner's thread.
 *
 * Its two gains are those of a Kalman filter. So the loop begins wide and locks within seconds,
 * narrows to its bandwidth by itself, and takes readings at uneven intervals. */
#pragma once

#include "time/line.h"

/* Room for a sound card that runs 10 % slow, which is a slope of 1.11. */
#define DLL_MAX_SLOPE_ERROR 0.125

struct dll {
    struct line line;
    double wander; /* the variance that the slope gains in a second */
    double offset_variance, covariance, slope_variance;
};

void dll_start(struct dll *dll, struct line line);

/* The wander at which readings this noisy and this far apart settle to this bandwidth. */
double dll_wander_for(double bandwidth_hz, double noise_seconds, double interval_seconds);

/* A reading at `x` lay `error` above the line, give or take `noise`. */
void dll_update(struct dll *dll, double x, double error, double noise);

/* Moves the line by `error` at once and learns the offset anew, keeping the slope. */
void dll_shift(struct dll *dll, double x, double error);

/* The slope is known to have changed by this factor, and to be right within `error`. */
void dll_scale_slope(struct dll *dll, double factor, double error);

/* The slope may be wrong by this much more, so it is learnt faster. */
void dll_doubt_slope(struct dll *dll, double error);

/* How far the line may have drifted from the truth between the last reading and `x`. */
double dll_drift(const struct dll *dll, double x);
