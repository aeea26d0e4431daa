#include "time/min_delay_filter.h"

#include "base/numbers.h"

/* The noise is guessed until it has been measured: this much, or the given part of the expected
 * ripple if that is more. The guess fades by the last factor in each window. */
static const double FIRST_NOISE_SECONDS = 100e-6, RIPPLE_NOISE_PARTS = 10, GUESS_FADING = 0.8;

/* No window is trusted more than this, however regular the events are. */
static const double MIN_NOISE_SECONDS = 20e-6;

/* An error is a step if it exceeds both this time and this many times the noise. */
static const double MIN_STEP_SECONDS = 0.5e-3, STEP_NOISES = 5;

/* A late window that is less late than the ones before by this much does not count towards a
 * step. */
static const double MIN_PROGRESS_SECONDS = 0.25e-3;

/* The line is outdated when it may have drifted by this much. An event that is later than this many
 * times the drift has been delayed, and says nothing about the line. */
static const double STALE_DRIFT_SECONDS = 1e-3, DELAYED_DRIFTS = 10;

/* The slope is kept within this share of the tolerance, so that it stays inside it. */
static const double LEEWAY_SHARE = 0.9;

static void open_window(struct min_delay_filter *min_delay, double x, double lateness)
{
    min_delay->window.first_x = min_delay->window.earliest_x = x;
    min_delay->window.earliest = lateness;
    min_delay->window.events = 1;
}

static void settle(struct min_delay_filter *min_delay, double x)
{
    min_delay->is_settling = true;
    min_delay->late_windows = 0;
    open_window(min_delay, x, 0);
}

void min_delay_filter_begin(struct min_delay_filter *min_delay, struct line line)
{
    dll_start(&min_delay->dll, line);
    min_delay->has_begun = true;
    min_delay->noise = FIRST_NOISE_SECONDS;
    min_delay->rate = (struct rate_estimator){0};
    min_delay->prior.slope = min_delay->measured_slope = min_delay->dll.line.slope;
    settle(min_delay, line.x);
}

void min_delay_filter_step(struct min_delay_filter *min_delay, double x, double seconds)
{
    dll_shift(&min_delay->dll, x, seconds);
    settle(min_delay, x);
}

/* The new line goes through the last earliest event, since the old one has drifted with its wrong
 * slope. */
void min_delay_filter_set_slope(struct min_delay_filter *min_delay, double slope)
{
    const struct rate_estimator *rate = &min_delay->rate;
    const struct point anchor = rate->window.events > 0
                                    ? rate->window.earliest
                                    : (struct point){min_delay->dll.line.x, min_delay->dll.line.y};
    dll_start(&min_delay->dll, (struct line){anchor.x, anchor.y, slope});
    if (rate->count > 0)
        min_delay->dll.line.y += lesser(point_lateness(rate->points[0], anchor, slope), 0);
    min_delay->measured_slope = min_delay->dll.line.slope;
    min_delay->rate.count_at_rate = 0;
    settle(min_delay, min_delay->dll.line.x);
}

/* Errors beyond this are steps, and kept out of the loop, where they would bend the slope. */
static double step_threshold(const struct min_delay_filter *min_delay)
{
    return greater(MIN_STEP_SECONDS, STEP_NOISES * min_delay->noise);
}

/* A slope that has been measured by other means limits the DLL, which would otherwise follow the
 * sawtooth of a ripple; see struct rate_prior. */
static void steer(struct min_delay_filter *min_delay, double x, double error)
{
    struct dll *dll = &min_delay->dll;
    const double prior = min_delay->prior.slope, leeway = LEEWAY_SHARE * SYSTEM_CLOCK_TOLERANCE;
    const bool is_bound =
        min_delay->prior.is_measured && fabs(dll->line.slope - prior) < SYSTEM_CLOCK_TOLERANCE;
    dll->wander = dll_wander_for(min_delay->bandwidth_hz, min_delay->noise, CLOCK_WINDOW_SECONDS);
    dll_update(dll, x, error, min_delay->noise);
    if (is_bound) dll->line.slope = clamp(dll->line.slope, prior - leeway, prior + leeway);
}

/* Returns whether the line has stepped. */
static bool end_window(struct min_delay_filter *min_delay)
{
    const double x = min_delay->window.earliest_x, error = min_delay->window.earliest;
    min_delay->is_settling = false;
    min_delay->window.events = 0;

    if (error <= step_threshold(min_delay)) {
        /* If even the earliest events are expected to be late, the line belongs that far below
         * them; but by no more than twice the scatter that the windows really show. */
        const double usual = lesser(min_delay->prior.lateness_seconds, 2 * min_delay->rate.noise);
        steer(min_delay, x, error - usual);
        min_delay->late_windows = 0;
        return false;
    }
    /* Less late than before: a backlog is draining, and the line will be right again. */
    if (error < min_delay->late_windows_earliest - step_threshold(min_delay))
        min_delay->late_windows = 0;

    /* The wait of blocks that do not fit a card's callbacks shrinks too, but only a little in each
     * window. */
    const double progress = min_delay->late_windows_earliest - error;
    const bool is_first = min_delay->late_windows == 0;
    if (is_first || progress > 0) min_delay->late_windows_earliest = error;
    if (is_first || progress < MIN_PROGRESS_SECONDS) min_delay->late_windows++;
    if (min_delay->late_windows < min_delay->step_windows) return false;
    min_delay_filter_step(min_delay, x, min_delay->late_windows_earliest);
    min_delay->window.events = 0;
    return true;
}

/* After a long pause one new event is more reliable than the old line, unless it was clearly
 * delayed. */
static bool is_outdated_by(const struct min_delay_filter *min_delay, double x, double lateness)
{
    const double drift = dll_drift(&min_delay->dll, x);
    return drift > STALE_DRIFT_SECONDS && lateness < DELAYED_DRIFTS * drift;
}

static void add_to_window(struct min_delay_filter *min_delay, double x, double lateness)
{
    min_delay->window.events++;
    if (lateness >= min_delay->window.earliest) return;
    min_delay->window.earliest = lateness;
    min_delay->window.earliest_x = x;
}

/* A few points may lie close to a line by chance, so the guess fades only as their number
 * grows. */
static void learn_noise(struct min_delay_filter *min_delay)
{
    const struct rate_estimator *rate = &min_delay->rate;
    const double guess =
        greater(FIRST_NOISE_SECONDS, min_delay->prior.ripple_seconds / RIPPLE_NOISE_PARTS) *
        pow(GUESS_FADING, rate->count);
    min_delay->noise = greater(greater(rate->noise, guess), MIN_NOISE_SECONDS);
}

/* Returns whether the DLL has been started anew. */
static bool follow_rate(struct min_delay_filter *min_delay)
{
    struct dll found;
    const bool has_changed = rate_estimator_find_change(&min_delay->rate, min_delay->dll.line.slope,
                                                        min_delay->prior, &found);
    min_delay->measured_slope = has_changed ? found.line.slope : min_delay->dll.line.slope;
    if (!has_changed || fabs(found.line.slope - 1) > DLL_MAX_SLOPE_ERROR) return false;
    found.wander = min_delay->dll.wander;
    min_delay->dll = found;
    min_delay->is_settling = false;
    min_delay->late_windows = min_delay->window.events = 0;
    return true;
}

unsigned min_delay_filter_feed(struct min_delay_filter *min_delay, double x, double y)
{
    const unsigned stepped = MIN_DELAY_FILTER_MOVED | MIN_DELAY_FILTER_STEPPED;
    unsigned change = MIN_DELAY_FILTER_SAME;
    if (rate_estimator_feed(&min_delay->rate, (struct point){x, y}, min_delay->dll.line.slope)) {
        learn_noise(min_delay);
        change = MIN_DELAY_FILTER_WINDOW_ENDED | (follow_rate(min_delay) ? stepped : 0);
    }
    min_delay->noise = greater(min_delay->noise, min_delay->prior.lateness_seconds);
    if (x - min_delay->window.first_x >= CLOCK_WINDOW_SECONDS &&
        min_delay->window.events >= MIN_WINDOW_EVENTS)
        change |= end_window(min_delay) ? stepped : MIN_DELAY_FILTER_MOVED;

    const double lateness = min_delay_filter_lateness(min_delay, x, y);
    const bool is_first = min_delay->window.events == 0;
    if (lateness < -step_threshold(min_delay) ||
        (is_first && is_outdated_by(min_delay, x, lateness))) {
        min_delay_filter_step(min_delay, x, lateness);
        return change | stepped;
    }

    if (is_first)
        open_window(min_delay, x, lateness);
    else
        add_to_window(min_delay, x, lateness);

    if (min_delay->is_settling && lateness < 0) {
        dll_shift(&min_delay->dll, x, lateness);
        min_delay->window.earliest = 0;
        change |= stepped;
    }
    return change;
}
