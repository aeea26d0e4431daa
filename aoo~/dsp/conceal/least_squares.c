#include "dsp/conceal/least_squares.h"

#include "base/numbers.h"
#include "dsp/conceal/sums.h"

#include <stdbool.h>
#include <string.h>

/* Keeps the square root real. A pivot gets this small only through rounding errors. */
static const double LEAST_PIVOT = 1e-9;

/* Rows of the factor that differ by less than this count as the same. */
static const double CONVERGED = 1e-7;

enum { TILE_FRAMES = LEAST_SQUARES_TILE_FRAMES };

_Static_assert(TILE_FRAMES == 2 * SUM_LANES, "correlate() is written out for two sets of lanes");

/* The lower triangle of a band matrix, within `width` of the diagonal. After factorisation, the
 * diagonal cells hold their reciprocals. If all equations are alike, the rows converge, and the
 * last one stored stands for all later ones. */
struct band {
    double *cells;
    int rows, width;
};

/* The row's cell on the diagonal. The cells of the earlier columns lie before it. */
static double *diagonal(struct band band, int row)
{
    return band.cells + (min_int(row, band.rows - 1) + 1) * band.width - 1;
}

/* From the last row up, since each unknown is part of one more error than the one after it. */
static void write_equations(struct band band, const struct least_squares_problem *problem)
{
    const double *taps = problem->model->taps;
    const int order = problem->model->order;
    double *cells = diagonal(band, band.rows - 1);
    for (int lag = 0; lag < band.width; lag++)
        cells[-lag] = sum_of_doubles(taps, taps + lag, min_int(order - lag, problem->after) + 1);
    *cells += problem->damping;
    for (int tap = problem->after + 1; tap < problem->after + band.rows; tap++) {
        const double *below = cells;
        cells -= band.width;
        for (int lag = 0; lag < band.width; lag++)
            cells[-lag] = below[-lag] + (tap + lag <= order ? taps[tap] * taps[tap + lag] : 0);
    }
}

/* Cholesky's factorisation, in place. Returns the number of rows computed, which is fewer if they
 * converge. */
static int factorize(struct band band, bool may_converge)
{
    for (int row = 0, alike = 0; row < band.rows; row++) {
        double *cells = diagonal(band, row);
        const int reach = min_int(row, band.width - 1);
        for (int lag = reach; lag > 0; lag--) {
            const double *above = cells - lag * band.width;
            const int count = reach - lag;
            cells[-lag] =
                (cells[-lag] - sum_of_doubles(cells - reach, above - count, count)) * *above;
        }
        const double pivot = *cells - sum_of_doubles(cells - reach, cells - reach, reach);
        *cells = 1 / sqrt(greater(pivot, LEAST_PIVOT));
        alike = row > 0 && fabs(*cells - cells[-band.width]) < CONVERGED * *cells ? alike + 1 : 0;
        if (may_converge && alike == band.width) return row + 1;
    }
    return band.rows;
}

/* values[n] = taps[0] * values[n] + taps[1] * values[n + stride] + ..., in whole tiles. */
static void correlate(double *values, int frames, const double *taps, int order, int stride)
{
    for (int done = 0; done < frames; done += TILE_FRAMES) {
        double first[SUM_LANES] = {0}, second[SUM_LANES] = {0};
        const double *from = values + done;
        for (int tap = 0; tap <= order; tap++, from += stride) {
            KERNEL_LANE_LOOP
            for (int i = 0; i < SUM_LANES; i++) {
                first[i] += taps[tap] * from[i];
                second[i] += taps[tap] * from[i + SUM_LANES];
            }
        }
        memcpy(values + done, first, sizeof first);
        memcpy(values + done + SUM_LANES, second, sizeof second);
    }
}

/* The gradient of the sum of squared errors, for each sample of the gap. */
static void find_gradient(double *values, const struct least_squares_problem *problem,
                          const float *gap)
{
    const struct ar_model *model = problem->model;
    const int span = model->order * model->stride;
    const int gap_frames = problem->unknowns * model->stride;
    const int error_frames = gap_frames + problem->after * model->stride;
    double reversed[AR_MAX_ORDER + 1];
    for (int i = 0; i <= model->order; i++) reversed[i] = model->taps[model->order - i];
    for (int i = 0; i < span + error_frames; i++) values[i] = gap[i - span];
    memset(values + span + error_frames, 0, TILE_FRAMES * sizeof(double));
    correlate(values, error_frames, reversed, model->order, model->stride);
    memset(values + error_frames, 0, (size_t)(span + TILE_FRAMES) * sizeof(double));
    correlate(values, gap_frames, model->taps,
              min_int(model->order, problem->unknowns + problem->after - 1), model->stride);
}

/* Forward and back substitution, for `lanes` adjacent problems. */
static inline void substitute(struct band band, double *values, int unknowns, int stride, int lanes)
{
    double sums[SUM_LANES];
    for (int row = 0; row < unknowns; row++) {
        const double *cells = diagonal(band, row);
        double *own = values + row * stride;
        for (int i = 0; i < lanes; i++) sums[i] = own[i];
        for (int lag = min_int(row, band.width - 1); lag > 0; lag--)
            for (int i = 0; i < lanes; i++) sums[i] -= cells[-lag] * own[i - lag * stride];
        for (int i = 0; i < lanes; i++) own[i] = sums[i] * *cells;
    }
    for (int row = unknowns - 1; row >= 0; row--) {
        double *own = values + row * stride;
        for (int i = 0; i < lanes; i++) sums[i] = own[i];
        for (int lag = min_int(unknowns - 1 - row, band.width - 1); lag > 0; lag--) {
            const double cell = diagonal(band, row + lag)[-lag];
            for (int i = 0; i < lanes; i++) sums[i] -= cell * own[i + lag * stride];
        }
        const double reciprocal = *diagonal(band, row);
        for (int i = 0; i < lanes; i++) own[i] = sums[i] * reciprocal;
    }
}

void least_squares_solve(struct least_squares *scratch, const struct least_squares_problem *problem,
                         float *gap, float ceiling)
{
    const int unknowns = problem->unknowns, stride = problem->model->stride;
    const int width = min_int(unknowns, problem->model->order + 1);
    struct band band = {scratch->factor, min_int(unknowns, COUNT_OF(scratch->factor) / width),
                        width};
    write_equations(band, problem);
    band.rows = factorize(band, problem->after == problem->model->order);

    double *excess = scratch->values;
    find_gradient(excess, problem, gap);
    int phase = 0;
    for (; phase + SUM_LANES <= stride; phase += SUM_LANES)
        substitute(band, excess + phase, unknowns, stride, SUM_LANES);
    for (; phase < stride; phase++) substitute(band, excess + phase, unknowns, stride, 1);
    for (int i = 0; i < unknowns * stride; i++)
        gap[i] = (float)lesser(greater(gap[i] - excess[i], -ceiling), ceiling);
}
