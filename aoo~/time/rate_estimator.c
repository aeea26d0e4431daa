#include "time/rate_estimator.h"

#include "base/numbers.h"
#include "time/line_fit.h"

/* Less drift than this over the points is left to the DLL, which takes it up more smoothly. */
static const double MIN_DRIFT_SECONDS = 0.1e-3;

/* In standard errors. There are a hundred tests a second, and a false alarm bends the pitch. */
static const double SIGNIFICANCE = 5, STEP_SIGNIFICANCE = 4;

/* A ratio of rates beyond this comes from no clock, but from a backlog or from a file being
 * rendered. */
static const double MOST_SLOPE = 6.5;

/* A wandering rate bends the points up to this far from a line, and noise up to this many times its
 * size. A queue that has ended bends them further. */
static const double MAX_BEND_SECONDS = 0.25e-3, BEND_NOISES = 4;

/* Without a least noise, the slightest drift of very regular points would be significant. */
static const double MIN_NOISE_SECONDS = 10e-6;

/* A longer burst is no device buffer, but a host that catches up after a pause. */
static const double LONGEST_BURST_SECONDS = 0.75;

/* A fit needs the first number of points to show its own noise. It takes the second number to
 * measure a ripple. */
enum { MIN_POINTS = 4, RIPPLE_POINTS = 12 };

/* The largest second differences are left out of the noise, as they may be steps; each step makes
 * two. The factor scales the mean of the rest up again. */
static const double NOISE_FACTOR = 1.4;
enum { MOST_DROPPED_BENDS = 4 };

/* Events that follow each other faster than at this slope belong to one burst. */
static const double BURST_SLOPE = 0.5;

/* A few points line up by chance far more often than many, as in Student's distribution. So the
 * significance needed rises by this, divided by the square of the degrees of freedom. */
static const double FEW_POINTS_PENALTY = 100;

/* The points form stairs if, for more than this share of the time, they fit the old slope this many
 * times better than the new one. */
static const double STAIRS_SHARE = 0.15, STAIRS_FIT_FACTOR = 8;

/* The ripple is taken to be this many times the range that has been seen of it. */
static const double RIPPLE_MARGIN = 1.5;

/* A fit differs from the prior if it is beyond the system clocks' tolerance by this many standard
 * errors. */
static const double PRIOR_SIGNIFICANCE = 3;

/* The noise is measured by second differences, which do not depend on the slope. */
static double measure_noise(const struct rate_estimator *estimator)
{
    double bends[RATE_ESTIMATOR_POINTS], sum = 0;
    const int count = estimator->count - 2, kept = count - min_int(count / 2, MOST_DROPPED_BENDS);
    if (estimator->count < MIN_POINTS) return 0;
    for (int i = 0; i < count; i++) {
        const struct point *p = &estimator->points[i];
        bends[i] = fabs(point_lateness(p[1], p[0], (p[2].y - p[0].y) / (p[2].x - p[0].x)));
    }
    sort_few(bends, count);
    for (int i = 0; i < kept; i++) sum += bends[i];
    return greater(NOISE_FACTOR * sum / kept, MIN_NOISE_SECONDS);
}

static void end_window(struct rate_estimator *estimator)
{
    for (int i = RATE_ESTIMATOR_POINTS - 1; i > 0; i--)
        estimator->points[i] = estimator->points[i - 1];
    estimator->points[0] = estimator->window.earliest;
    estimator->count = min_int(estimator->count + 1, RATE_ESTIMATOR_POINTS);
    estimator->count_at_rate = min_int(estimator->count_at_rate + 1, estimator->count);
    estimator->noise = measure_noise(estimator);
    if (estimator->window.spread < LONGEST_BURST_SECONDS)
        estimator->spread = estimator->window.spread;
    estimator->window.events = 0;
}

/* The last event of a burst is its least late, so a window must not end within a burst. */
static bool ends_window(const struct rate_estimator *estimator, struct point event)
{
    const double length = event.x - estimator->window.first_x;
    if (length < CLOCK_WINDOW_SECONDS || estimator->window.events < MIN_WINDOW_EVENTS) return false;
    return point_lateness(event, estimator->window.last, BURST_SLOPE) > 0 ||
           length > CLOCK_WINDOW_SECONDS + LONGEST_BURST_SECONDS;
}

bool rate_estimator_feed(struct rate_estimator *estimator, struct point event, double slope)
{
    if (estimator->count > 0 && event.x <= estimator->points[0].x) return false;
    const bool has_ended = ends_window(estimator, event);
    if (has_ended) end_window(estimator);
    if (estimator->window.events++ == 0) {
        estimator->window.earliest = event;
        estimator->window.first_x = event.x;
        estimator->window.spread = 0;
    }
    const double lateness = point_lateness(event, estimator->window.earliest, slope);
    estimator->window.spread = greater(estimator->window.spread - lesser(lateness, 0), lateness);
    if (lateness < 0) estimator->window.earliest = event;
    estimator->window.last = event;
    return has_ended;
}

static double own_noise(const struct line_fit *fit)
{
    return sqrt(fit->error_squares / (fit->count - 2));
}

static double noise_of(const struct rate_estimator *estimator, const struct line_fit *fit)
{
    return greater(own_noise(fit), estimator->noise);
}

static double standard_error(const struct rate_estimator *estimator, const struct line_fit *fit)
{
    return noise_of(estimator, fit) / sqrt(fit->x_squares);
}

static bool is_significant(const struct rate_estimator *estimator, const struct line_fit *fit,
                           double slope, struct rate_prior prior)
{
    const double drift = fabs(fit->line.slope - slope) * sqrt(fit->x_squares);
    const int freedom = fit->count - 2;
    return drift > SIGNIFICANCE * greater(estimator->noise, prior.lateness_seconds) &&
           drift > (SIGNIFICANCE + FEW_POINTS_PENALTY / (freedom * freedom)) * own_noise(fit);
}

/* The share of the time in which the points keep to `slope`, far better than to the fit's. */
static double share_at_slope(const struct point *points, const struct line_fit *fit, double slope)
{
    double seconds = 0;
    for (const struct point *p = points; p < points + fit->count - 1; p++)
        if (STAIRS_FIT_FACTOR * fabs(point_lateness(p[0], p[1], slope)) <
            fabs(point_lateness(p[0], p[1], fit->line.slope)))
            seconds += p[0].x - p[1].x;
    return seconds / (points[0].x - points[fit->count - 1].x);
}

/* One xrun or new route is a step in the points. Several make stairs, which keep the old slope
 * between their steps. */
static bool is_explained_by_steps(const struct rate_estimator *estimator,
                                  const struct line_fit *fit, double slope)
{
    const double by_chance = STEP_SIGNIFICANCE * estimator->noise;
    return line_fit_step_squares(estimator->points, fit->count, slope) <
               2 * fit->error_squares + by_chance * by_chance ||
           share_at_slope(estimator->points, fit, slope) > STAIRS_SHARE;
}

/* The size of the ripple, measured on the points that are older than the fit's, but no more than
 * `expected`. */
static double ripple_seconds(const struct rate_estimator *estimator, const struct line_fit *fit,
                             double slope, double expected)
{
    if (estimator->count - fit->count < RIPPLE_POINTS) return expected;
    double least = 0, most = 0;
    for (int i = fit->count; i < estimator->count; i++) {
        const double lateness =
            point_lateness(estimator->points[i], estimator->points[fit->count], slope);
        least = lesser(least, lateness);
        most = greater(most, lateness);
    }
    return lesser(RIPPLE_MARGIN * (most - least), expected);
}

static bool is_allowed(const struct rate_estimator *estimator, const struct line_fit *fit,
                       double slope, struct rate_prior prior)
{
    const double seconds = estimator->points[0].x - estimator->points[fit->count - 1].x;
    if (fabs(fit->line.slope - slope) * seconds <
        MIN_DRIFT_SECONDS + ripple_seconds(estimator, fit, slope, prior.ripple_seconds))
        return false;
    if (fabs(fit->line.slope - prior.slope) >
        SYSTEM_CLOCK_TOLERANCE + PRIOR_SIGNIFICANCE * standard_error(estimator, fit))
        return seconds >= prior.confirm_seconds && fit->line.slope > 1 / MOST_SLOPE &&
               fit->line.slope < MOST_SLOPE;
    return !prior.is_measured || fabs(slope - prior.slope) > SYSTEM_CLOCK_TOLERANCE;
}

static bool shows_change(const struct rate_estimator *estimator, const struct line_fit *fit,
                         double slope, struct rate_prior prior)
{
    return is_allowed(estimator, fit, slope, prior) &&
           own_noise(fit) <
               BEND_NOISES * estimator->noise + prior.ripple_seconds + MAX_BEND_SECONDS &&
           is_significant(estimator, fit, slope, prior) &&
           !is_explained_by_steps(estimator, fit, slope);
}

static struct dll dll_of(const struct rate_estimator *estimator, const struct line_fit *fit)
{
    const double x = estimator->points[0].x, distance = x - fit->line.x;
    const double variance = noise_of(estimator, fit) * noise_of(estimator, fit);
    const double slope_variance = variance / fit->x_squares;
    return (struct dll){
        .line = {x, line_at(fit->line, x), fit->line.slope},
        .offset_variance = variance / fit->count + distance * distance * slope_variance,
        .covariance = distance * slope_variance,
        .slope_variance = slope_variance,
    };
}

bool rate_estimator_find_change(struct rate_estimator *estimator, double slope,
                                struct rate_prior prior, struct dll *found)
{
    struct line_fit best = {0};
    for (int count = MIN_POINTS; count <= estimator->count_at_rate; count++) {
        const struct line_fit fit = line_fit_of(estimator->points, count);
        if (shows_change(estimator, &fit, slope, prior) &&
            (best.count == 0 || standard_error(estimator, &fit) < standard_error(estimator, &best)))
            best = fit;
    }
    if (best.count == 0) return false;
    estimator->count_at_rate = best.count;
    *found = dll_of(estimator, &best);
    return true;
}
