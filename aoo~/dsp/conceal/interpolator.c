#include "dsp/conceal/interpolator.h"

#include "base/numbers.h"
#include "dsp/conceal/sums.h"

#include <string.h>

enum {
    TAP_RATE_HZ = 12000,      /* closer taps gain nothing on music, and reach less far */
    LEAST_ORDER = 16,         /* below it, extrapolation does as well */
    SHORT_ORDER = 4,          /* enough for the slope of a spectrum */
    LEAST_BEFORE_FRAMES = 64, /* with fewer, no model can be fitted */
};

/* Measured costs, in the unit of workspace.h: of a multiply-add in double precision, of loading and
 * windowing a known frame, of smoothing a frame of the gap, and of all other work for a channel. */
enum { DOUBLE_COST = 4, LOAD_COST = 24, SMOOTH_COST = 700, CHANNEL_COST = 20000 };

/* The long model's error is multiplied by this, since errors accumulate across a gap. */
static const double ERROR_GROWTH = 4;

/* Avoids a division by zero. */
static const float SILENCE = 1e-30F;

_Static_assert(INTERPOLATOR_MAX_BEFORE_FRAMES + INTERPOLATOR_MAX_GAP_FRAMES +
                       INTERPOLATOR_MAX_STRIDE <=
                   LEAST_SQUARES_MAX_FRAMES,
               "the gap fits, with half of what lies before it on either side");

static int divide_up(int a, int b)
{
    return (a + b - 1) / b;
}

static double cost_of(const struct interpolation_plan *plan)
{
    const double order = plan->order, gap = plan->used.gap_frames;
    const double known = plan->used.before_frames + plan->used.after_frames;
    const double unknowns = divide_up(plan->used.gap_frames, plan->stride);
    const double errors = gap + lesser(plan->used.after_frames, order * plan->stride);
    const double solving = 2 * order * order + (errors + gap) * order + gap * unknowns +
                           unknowns * unknowns * (unknowns / 3 + 16);
    return known * (order + SHORT_ORDER + LOAD_COST) + solving * DOUBLE_COST + gap * SMOOTH_COST +
           CHANNEL_COST;
}

/* The taps should span twice the gap, but can span at most half of the audio before it. The fit
 * uses at most four times their span before the gap, and twice their span after it. */
static struct interpolation_plan plan_at_order(struct gap_extent available, int rate_hz, int order)
{
    const int before = min_int(available.before_frames, INTERPOLATOR_MAX_BEFORE_FRAMES);
    const int after = min_int(available.after_frames, INTERPOLATOR_MAX_AFTER_FRAMES);
    const int gap = available.gap_frames;
    const int usual_stride = (rate_hz + TAP_RATE_HZ / 2) / TAP_RATE_HZ;
    const int wanted_span = min_int(max_int(2 * gap, order * usual_stride), before / 2);

    /* A power of 2 divides most gaps. The unknowns are few, since the cost goes with their cube. */
    int stride = 1;
    while (stride * order < wanted_span || stride * (order / 2) < gap) stride *= 2;
    stride = min_int(stride, INTERPOLATOR_MAX_STRIDE);
    order = min_int(order, before / 2 / stride);
    const int span = order * stride;
    struct interpolation_plan plan = {
        .is_feasible = true,
        .used = {min_int(before, 4 * span), gap, min_int(after, 2 * span)},
        .order = order,
        .stride = stride,
    };
    plan.cost = cost_of(&plan);
    return plan;
}

/* Each interleaved problem needs two samples after the gap, to match both the value and the slope
 * of the audio there. With fewer, a cross-fade is smoother. */
static bool is_usable(const struct interpolation_plan *plan)
{
    const int rest = -plan->used.gap_frames & (plan->stride - 1);
    return plan->order >= LEAST_ORDER / 2 && plan->used.after_frames >= rest + 2 * plan->stride;
}

struct interpolation_plan interpolator_plan(struct gap_extent available, int rate_hz,
                                            double most_cost)
{
    const bool is_possible = available.before_frames >= LEAST_BEFORE_FRAMES &&
                             available.after_frames >= SHORT_ORDER && available.gap_frames > 0 &&
                             available.gap_frames <= INTERPOLATOR_MAX_GAP_FRAMES;
    for (int order = AR_MAX_ORDER; is_possible && order >= LEAST_ORDER; order /= 2) {
        const struct interpolation_plan plan = plan_at_order(available, rate_hz, order);
        if (is_usable(&plan) && plan.cost <= most_cost) return plan;
    }
    return (struct interpolation_plan){0};
}

/* Returns false if both sides are silent. */
static bool fit_models(struct interpolator *interpolator, const struct interpolation_plan *plan,
                       const float *gap)
{
    const float *sides[] = {gap - plan->used.before_frames, gap + plan->used.gap_frames};
    const int frames[] = {plan->used.before_frames, plan->used.after_frames};
    const float peak = larger(peak_of(sides[0], frames[0]), peak_of(sides[1], frames[1]));
    if (peak < SILENCE) return false;
    double long_sums[AR_MAX_ORDER + 1] = {0}, short_sums[SHORT_ORDER + 1] = {0};
    for (int i = 0; i < COUNT_OF(sides); i++) {
        autocorrelation_window(interpolator->windowed, sides[i], frames[i], 1 / peak);
        autocorrelation_add(long_sums, plan->order, plan->stride, interpolator->windowed,
                            frames[i]);
        autocorrelation_add(short_sums, SHORT_ORDER, 1, interpolator->windowed, frames[i]);
    }
    yule_walker_fit(&interpolator->long_model, long_sums, plan->order, plan->stride);
    yule_walker_fit(&interpolator->short_model, short_sums, SHORT_ORDER, 1);
    return true;
}

/* If the stride does not divide the gap, the gap is rounded up to a multiple of it. */
static void solve_long(struct interpolator *interpolator, struct gap_extent used, float *gap,
                       float ceiling)
{
    const struct ar_model *model = &interpolator->long_model;
    const int unknowns = divide_up(used.gap_frames, model->stride);
    const int after = (used.gap_frames + used.after_frames) / model->stride - unknowns;
    const struct least_squares_problem problem = {model, unknowns, min_int(after, model->order), 0};
    memset(gap, 0, (size_t)(unknowns * model->stride) * sizeof(float));
    least_squares_solve(&interpolator->system, &problem, gap, ceiling);
}

static void smooth(struct interpolator *interpolator, int gap_frames, float *gap, float ceiling)
{
    const struct ar_model *model = &interpolator->short_model;
    const struct least_squares_problem problem = {model, gap_frames, model->order,
                                                  model->error / interpolator->long_model.error /
                                                      ERROR_GROWTH};
    least_squares_solve(&interpolator->system, &problem, gap, ceiling);
}

const float *interpolator_run(struct interpolator *interpolator,
                              const struct interpolation_plan *plan, const float *before_end,
                              const float *after, float ceiling)
{
    const struct gap_extent used = plan->used;
    float *gap = interpolator->samples + used.before_frames;
    memcpy(interpolator->samples, before_end - used.before_frames,
           (size_t)used.before_frames * sizeof(float));
    memcpy(gap + used.gap_frames, after, (size_t)used.after_frames * sizeof(float));
    if (!fit_models(interpolator, plan, gap))
        return memset(gap, 0, (size_t)used.gap_frames * sizeof(float));
    solve_long(interpolator, used, gap, ceiling);
    memcpy(gap + used.gap_frames, after, SHORT_ORDER * sizeof(float));
    if (plan->stride > 1) smooth(interpolator, used.gap_frames, gap, ceiling);
    return gap;
}
