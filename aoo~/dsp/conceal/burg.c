#include "dsp/conceal/burg.h"

#include "dsp/conceal/sums.h"

#include <stdint.h>
#include <string.h>

/* Noise is added at this share of the peak. Fitted to a cleaner signal, the taps grow large, and
 * whistle when the signal changes. With more noise, low tones are fitted less well. */
static const float NOISE_FLOOR = 0.004F;

/* Avoids a division by zero. */
static const float SILENCE = 1e-30F;

/* The errors of predicting forwards and backwards. Each stage drops the first of the one and the
 * last of the other. */
struct lattice {
    float forward[BURG_MAX_POINTS + SUM_LANES], backward[BURG_MAX_POINTS + SUM_LANES];
};

static void load(struct lattice *lattice, const float *first, int points, int stride)
{
    float *samples = lattice->forward;
    for (int i = 0; i < points; i++) samples[i] = first[i * stride];
    const float peak = peak_of(samples, points);
    const float scale = peak > SILENCE ? 1 / peak : 0;
    uint32_t noise = 1;
    for (int i = 0; i < points; i++) {
        /* A linear congruential generator; its top 24 bits are scaled to -1 to 1. */
        noise = noise * 1664525U + 1013904223U;
        samples[i] = scale * samples[i] + NOISE_FLOOR * ((float)(noise >> 8) * 0x1p-23F - 1);
    }
    memset(samples + points, 0, SUM_LANES * sizeof(float));
    memcpy(lattice->backward, samples, (size_t)(points + SUM_LANES) * sizeof(float));
}

/* The parabola is cut off at 0, so whole vectors may run past `count`. */
static float reflection(const float *forward, const float *backward, int count)
{
    float places[SUM_LANES] = {1, 2, 3, 4};
    float products[SUM_LANES] = {0};
    float squares[SUM_LANES] = {0};
    const float end = (float)(count + 1);
    for (int n = 0; n < count; n += SUM_LANES, forward += SUM_LANES, backward += SUM_LANES) {
        KERNEL_LANE_LOOP
        for (int i = 0; i < SUM_LANES; i++) {
            const float weight = larger(places[i] * (end - places[i]), 0);
            products[i] += weight * (forward[i] * backward[i]);
            squares[i] += weight * (forward[i] * forward[i] + backward[i] * backward[i]);
            places[i] += SUM_LANES;
        }
    }
    return 2 * sum_of_lanes(products) / (sum_of_lanes(squares) + SILENCE);
}

static void reflect(float *restrict forward, float *restrict backward, int count, float factor)
{
    for (int n = 0; n < count; n += SUM_LANES, forward += SUM_LANES, backward += SUM_LANES) {
        KERNEL_LANE_LOOP
        for (int i = 0; i < SUM_LANES; i++) {
            const float before = forward[i];
            forward[i] -= factor * backward[i];
            backward[i] -= factor * before;
        }
    }
}

/* Levinson's step from `count` taps to one more. */
static void add_tap(float *taps, int count, float factor)
{
    for (int low = 0, high = count - 1; low <= high; low++, high--) {
        const float a = taps[low];
        const float b = taps[high];
        taps[low] = a - factor * b;
        taps[high] = b - factor * a;
    }
    taps[count] = factor;
}

void burg_fit(float *taps, int order, const float *first, int points, int stride)
{
    struct lattice lattice;
    load(&lattice, first, points, stride);
    for (int stage = 1; stage <= order; stage++) {
        float *forward = lattice.forward + stage;
        const float factor = reflection(forward, lattice.backward, points - stage);
        reflect(forward, lattice.backward, points - stage, factor);
        add_tap(taps, stage - 1, factor);
    }
}
