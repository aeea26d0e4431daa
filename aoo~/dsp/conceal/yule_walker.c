#include "dsp/conceal/yule_walker.h"

#include "base/numbers.h"
#include "dsp/conceal/sums.h"

/* As if white noise were added, 57 dB down: just above the rounding errors of the sums. */
static const double NOISE_FLOOR = 2e-6;

/* Summed in single precision. A longer run would round by more than the noise floor. */
enum { RUN_FRAMES = 128 };

_Static_assert((int)AUTOCORRELATION_PADDING == 2 * SUM_LANES, "sum_of_products() runs into it");

/* A parabola keeps more of the audio next to the gap than a Hann window, which gains up to 1 dB. */
void autocorrelation_window(float *restrict windowed, const float *restrict samples, int frames,
                            float scale)
{
    const float pace = 1 / (float)frames;
    for (int i = 0; i < frames; i++) {
        const float place = ((float)i + 0.5F) * pace;
        windowed[i] = scale * samples[i] * (4 * place * (1 - place));
    }
    for (int i = 0; i < AUTOCORRELATION_PADDING; i++) windowed[frames + i] = 0;
}

void autocorrelation_add(double *sums, int order, int stride, const float *windowed, int frames)
{
    for (int tap = 0; tap <= order && tap * stride < frames; tap++) {
        const float *later = windowed + tap * stride;
        const int overlap = frames - tap * stride;
        const int count = overlap + (-overlap & (AUTOCORRELATION_PADDING - 1));
        double sum = 0;
        int done = 0;
        for (; done + RUN_FRAMES <= count; done += RUN_FRAMES)
            sum += sum_of_products(windowed + done, later + done, RUN_FRAMES);
        sums[tap] += sum + sum_of_products(windowed + done, later + done, count - done);
    }
}

/* Levinson and Durbin's recursion. */
void yule_walker_fit(struct ar_model *model, const double *sums, int order, int stride)
{
    double *taps = model->taps;
    double reversed[AR_MAX_ORDER + 1];
    for (int i = 0; i <= order; i++) reversed[i] = sums[order - i];
    const double least_error = NOISE_FLOOR * sums[0];
    taps[0] = 1;
    model->stride = stride;
    model->error = sums[0] + least_error;
    for (model->order = 0; model->order < order; model->order++) {
        const int next = model->order + 1;
        const double factor = -sum_of_doubles(taps, reversed + order - next, next) / model->error;
        const double error = model->error * (1 - factor * factor);
        if (!(error > least_error / 2)) return; /* only rounding can take it below the noise */
        model->error = error;
        taps[next] = 0;
        for (int low = 0, high = next; low <= high; low++, high--) {
            const double a = taps[low], b = taps[high];
            taps[low] = a + factor * b;
            taps[high] = b + factor * a;
        }
    }
}
