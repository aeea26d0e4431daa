/* Extrapolates one channel from its history, for ar_concealer.c. Audio thread. It has three
 * all-pole filters in series:
 *
 * - The pitch filter repeats the last period, as far as the sound is periodic.
 * - The long filter continues the partials of what remains. Its taps are several frames apart, so
 *   that a few of them reach far enough back to resolve the notes of a chord. A partial that
 *   aliases at that spacing is predicted just as well.
 * - The short filter, on adjacent frames, lets the residual decay without a step. It is fitted on
 *   every call, since the residual changes as soon as the other two mispredict.
 *
 * A predictor holds coefficients but no signal, so it can continue from any point. */
#pragma once

#include "dsp/conceal/pitch.h"

enum { PREDICTOR_MAX_ORDER = 128, PREDICTOR_FRAME_MULTIPLE = 4 };

struct predictor {
    struct pitch pitch;
    int stride, order;
    float long_taps[PREDICTOR_MAX_ORDER];
};

/* What the predictors of all channels share. */
struct predictor_setup {
    int history_frames; /* a multiple of 128 */
    int points, order;  /* a fit's most samples and most taps; it costs their product */
    float *scratch;     /* history_frames / 2 */
};

/* Fits the filters to the history before `end`, of which only the last `known_frames` are not
 * silent. */
void predictor_fit(struct predictor *predictor, const struct predictor_setup *setup,
                   const float *end, int known_frames);

/* Writes `frames` samples from `end` on, within ±ceiling. `frames` is a multiple of
 * PREDICTOR_FRAME_MULTIPLE, and from 1/64 to 1/16 of the history. */
void predictor_extend(const struct predictor *predictor, const struct predictor_setup *setup,
                      float *end, int frames, float ceiling);
