#include "dsp/conceal/predictor.h"

#include "base/numbers.h"
#include "dsp/conceal/burg.h"
#include "dsp/conceal/sums.h"
#include "dsp/ramp.h"

#include <string.h>

enum {
    POINTS_PER_TAP = 4, /* at least, so that the fit is overdetermined */
    FEWEST_POINTS = 64, /* a short history is sampled at a smaller stride, to get this many */
    SHORT_ORDER = 4,    /* small, since the short filter is fitted on every call */
    SHORT_POINTS = SHORT_ORDER * POINTS_PER_TAP,
    /* Divides the history: the short filter fades out in the shortest prediction. */
    SHORT_LIFE_PART = 64,
    STRIDE_TEST_FRAMES = 64, /* the length over which two strides are compared */
    STRIDE_TEST_RATIO = 8,   /* the other stride is taken only if it is clearly better */
};

_Static_assert((int)PREDICTOR_FRAME_MULTIPLE == SUM_LANES, "the loops make whole vectors");

/* The long filter's prediction of the SUM_LANES frames from `at` on. */
static void predict_lanes(const struct predictor *predictor, const float *at,
                          float *restrict expected)
{
    float sums[SUM_LANES] = {0};
    const float *samples = at - predictor->order * predictor->stride;
    for (int tap = predictor->order - 1; tap >= 0; tap--, samples += predictor->stride) {
        KERNEL_LANE_LOOP
        for (int i = 0; i < SUM_LANES; i++) sums[i] += predictor->long_taps[tap] * samples[i];
    }
    memcpy(expected, sums, sizeof sums);
}

/* Inverse filtering. Writes the history without its pitch into the scratch, and returns where that
 * ends. Writes the long filter's residual of its last frames into `rest`. */
static float *inverse_filter(const struct predictor *predictor, float *restrict scratch,
                             const float *end, float rest[SHORT_POINTS])
{
    const int count = predictor->order * predictor->stride + SHORT_POINTS;
    const float *samples = end - count;
    const float *earlier = samples - predictor->pitch.period_frames;
    for (int i = 0; i < count; i++) scratch[i] = samples[i] - predictor->pitch.gain * earlier[i];

    const float *last = scratch + count - SHORT_POINTS;
    for (int i = 0; i < SHORT_POINTS; i += SUM_LANES) predict_lanes(predictor, last + i, rest + i);
    for (int i = 0; i < SHORT_POINTS; i++) rest[i] = last[i] - rest[i];
    return scratch + count;
}

/* Near 0 if samples this far apart are nearly the same, or nearly opposite. */
static float change_over(const float *end, int stride)
{
    const float *samples = end - STRIDE_TEST_FRAMES;
    const float *earlier = samples - stride;
    return sum_of_products(samples, samples, STRIDE_TEST_FRAMES) +
           sum_of_products(earlier, earlier, STRIDE_TEST_FRAMES) -
           2 * fabsf(sum_of_products(samples, earlier, STRIDE_TEST_FRAMES));
}

/* A tone that aliases to almost 0 Hz, or almost half the rate, shows too few cycles to be fitted.
 * It cannot do that at two neighbouring strides. */
static int choose_stride(const struct predictor_setup *setup, const float *end, int known_frames)
{
    const int full = (setup->history_frames + setup->points - 1) / setup->points;
    const int stride = min_int(full, max_int(known_frames / FEWEST_POINTS, 1));
    return change_over(end, stride + 1) > STRIDE_TEST_RATIO * change_over(end, stride) ? stride + 1
                                                                                       : stride;
}

void predictor_fit(struct predictor *predictor, const struct predictor_setup *setup,
                   const float *end, int known_frames)
{
    const int stride = choose_stride(setup, end, known_frames);
    const int points = min_int(known_frames / stride, setup->points);
    predictor->pitch = pitch_find(end, setup->history_frames);
    predictor->stride = stride;
    predictor->order = min_int(points / POINTS_PER_TAP, setup->order);
    burg_fit(predictor->long_taps, predictor->order, end - 1 - (points - 1) * stride, points,
             stride);
}

/* Continues `rest`, and fades it out over `life_frames`. */
static void run_short(const float rest[SHORT_POINTS], float *samples, int life_frames)
{
    float taps[SHORT_ORDER], past[SHORT_ORDER];
    burg_fit(taps, SHORT_ORDER, rest, SHORT_POINTS, 1);
    memcpy(past, rest + SHORT_POINTS - SHORT_ORDER, sizeof past);
    const float pace = 1 / (float)life_frames;
    for (int i = 0; i < life_frames; i++) {
        float sum = 0;
        for (int n = 0; n < SHORT_ORDER; n++) sum += taps[SHORT_ORDER - 1 - n] * past[n];
        for (int n = 1; n < SHORT_ORDER; n++) past[n - 1] = past[n];
        past[SHORT_ORDER - 1] = sum;
        samples[i] = sum * fade_curve(1 - pace * (float)i);
    }
}

static void run_long(const struct predictor *predictor, float *samples, int frames)
{
    /* Frames that are less than a stride apart do not depend on each other. */
    const int step = predictor->stride < SUM_LANES ? 1 : SUM_LANES;
    for (int done = 0; done < frames; done += step) {
        float expected[SUM_LANES];
        predict_lanes(predictor, samples + done, expected);
        if (step == 1)
            samples[done] += expected[0];
        else
            for (int i = 0; i < SUM_LANES; i++) samples[done + i] += expected[i];
    }
}

void predictor_extend(const struct predictor *predictor, const struct predictor_setup *setup,
                      float *end, int frames, float ceiling)
{
    float rest[SHORT_POINTS];
    float *unpitched = inverse_filter(predictor, setup->scratch, end, rest);
    memset(unpitched, 0, (size_t)frames * sizeof(float));
    run_short(rest, unpitched, setup->history_frames / SHORT_LIFE_PART);
    run_long(predictor, unpitched, frames);
    const struct pitch pitch = predictor->pitch;
    const float *earlier = end - pitch.period_frames;
    for (int i = 0; i < frames; i++) {
        const float sample = larger(unpitched[i] + pitch.gain * earlier[i], -ceiling);
        end[i] = sample < ceiling ? sample : ceiling;
    }
}
