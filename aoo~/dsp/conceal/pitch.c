#include "dsp/conceal/pitch.h"

#include "base/numbers.h"
#include "dsp/conceal/sums.h"

/* The first search is coarse, on points that each stand for about 1/256 of the history. For a
 * history of 43 ms, the window is 8 ms, and the periods are 2 to 16 ms. */
enum { HISTORY_POINTS = 256, WINDOW_POINTS = 48, MIN_PERIOD_POINTS = 12, MAX_PERIOD_POINTS = 95 };

enum {
    SAMPLES_PER_POINT = 4, /* a coarse point sums about this many, to save time */
    CORRELATION_POWER = 4, /* the gain falls steeply with the correlation */
};

struct match {
    int lag;
    float product, energy; /* of the earlier window: with the latest, and with itself */
};

static struct match match_at(const float *window, int count, int lag)
{
    return (struct match){lag, sum_of_products(window, window - lag, count),
                          sum_of_products(window - lag, window - lag, count)};
}

/* The one with the greater product / sqrt(energy). */
static struct match better(struct match a, struct match b)
{
    const double a_score = (double)a.product * fabsf(a.product) * b.energy;
    const double b_score = (double)b.product * fabsf(b.product) * a.energy;
    return b_score > a_score || a.energy <= 0 ? b : a;
}

static int coarse_period(const float *end, int point_frames, int window_points, int max_points)
{
    float points[WINDOW_POINTS + MAX_PERIOD_POINTS] = {0};
    const int count = window_points + max_points;
    const float *first = end - count * point_frames;
    for (int i = 0; i < point_frames; i += max_int(point_frames / SAMPLES_PER_POINT, 1))
        for (int p = 0; p < count; p++) points[p] += first[p * point_frames + i];

    const float *window = points + max_points;
    struct match best = match_at(window, window_points, MIN_PERIOD_POINTS);
    struct match next = best;
    while (++next.lag <= max_points) {
        const float *earlier = window - next.lag;
        next.product = sum_of_products(window, earlier, window_points);
        next.energy += earlier[0] * earlier[0] - earlier[window_points] * earlier[window_points];
        best = better(best, next);
    }
    return best.lag * point_frames;
}

struct pitch pitch_find(const float *end, int history_frames)
{
    const int point_frames = max_int(history_frames / HISTORY_POINTS, 1);
    const int shrink = history_frames < HISTORY_POINTS ? 2 : 1;
    const int window_frames = WINDOW_POINTS / shrink * point_frames;
    const float *window = end - window_frames;

    const int coarse =
        coarse_period(end, point_frames, WINDOW_POINTS / shrink, MAX_PERIOD_POINTS / shrink);
    struct match best = match_at(window, window_frames, coarse);
    for (int step = point_frames / 2; step > 0; step /= 2) {
        const struct match shorter = match_at(window, window_frames, best.lag - step);
        const struct match longer = match_at(window, window_frames, best.lag + step);
        best = better(better(best, shorter), longer);
    }

    /* A weak correlation gets little gain, and a decaying sound goes on decaying. The last test
     * rejects the NaN or infinity that silence gives. */
    const double energy = sum_of_products(window, window, window_frames);
    const double correlation = best.product / sqrt(energy * best.energy);
    const double gain = pow(correlation, CORRELATION_POWER) * lesser(sqrt(energy / best.energy), 1);
    return (struct pitch){best.lag,
                          correlation > 0 && correlation < 2 ? (float)lesser(gain, 1) : 0};
}
