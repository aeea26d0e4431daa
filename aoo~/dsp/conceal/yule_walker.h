/* Fits an autoregressive model to the autocorrelation of windowed audio, for interpolator.c. Unlike
 * Burg's method, it can combine separate stretches of audio, and nearly all of its cost is in
 * vector loops. Stateless; audio thread. */
#pragma once

enum { AR_MAX_ORDER = 128, AUTOCORRELATION_PADDING = 8 };

/* taps[0] * x[n] + taps[1] * x[n - stride] + ... + taps[order] * x[n - order * stride] is the error
 * of prediction, and taps[0] is 1. */
struct ar_model {
    int order, stride;
    double error; /* its power, in the scale of the autocorrelation */
    double taps[AR_MAX_ORDER + 1];
};

/* Writes `samples` times `scale` and a window, and then AUTOCORRELATION_PADDING zeros. */
void autocorrelation_window(float *restrict windowed, const float *restrict samples, int frames,
                            float scale);

/* Adds the sums for the lags 0, stride, ... order * stride to `sums`. */
void autocorrelation_add(double *sums, int order, int stride, const float *windowed, int frames);

/* The model is stable. Its order is lower than asked if the sums do not support more. */
void yule_walker_fit(struct ar_model *model, const double *sums, int order, int stride);
