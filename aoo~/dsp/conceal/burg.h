/* Burg's method, which fits a linear predictor that is always stable, for predictor.c. Stateless;
 * audio thread.
 *
 * The errors are weighted by a parabola. With equal weights, the frequency that it finds in a tone
 * would depend on the tone's phase. */
#pragma once

enum { BURG_MAX_POINTS = 512 };

/* Fits x[n] = taps[0] * x[n - stride] + taps[1] * x[n - 2 * stride] + ... to `points` samples,
 * `stride` apart, from `first` on. `order` is less than `points`. */
void burg_fit(float *taps, int order, const float *first, int points, int stride);
