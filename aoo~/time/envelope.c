#include "time/envelope.h"

#include "base/numbers.h"

static const double FIRST_NOISE_SECONDS = 100e-6, GUESS_FADING = 0.8; /* in each window */
static const double MIN_NOISE_SECONDS = 20e-6;
static const double MIN_STEP_SECONDS = 0.5e-3;
static const double MIN_PROGRESS_SECONDS = 0.25e-3;
static const double STALE_DRIFT_SECONDS = 1e-3;

static void open_window(struct envelope *envelope, double x, double lateness)
{
    envelope->window.first_x = envelope->window.earliest_x = x;
    envelope->window.earliest = lateness;
    envelope->window.events = 1;
}

static void settle(struct envelope *envelope, double x)
{
    envelope->is_settling = true;
    envelope->late_windows = 0;
    open_window(envelope, x, 0);
}

void envelope_begin(struct envelope *envelope, struct line line)
{
    dll_start(&envelope->dll, line);
    envelope->has_begun = true;
    envelope->noise = FIRST_NOISE_SECONDS;
    envelope->rate = (struct rate_estimator){0};
    envelope->prior.slope = envelope->measured_slope = envelope->dll.line.slope;
    settle(envelope, line.x);
}

void envelope_step(struct envelope *envelope, double x, double seconds)
{
    dll_shift(&envelope->dll, x, seconds);
    settle(envelope, x);
}

/* The line turns about the last earliest event, since the wrong slope has led it astray. */
void envelope_set_slope(struct envelope *envelope, double slope)
{
    const struct rate_estimator *rate = &envelope->rate;
    const struct point anchor = rate->window.events > 0
                                    ? rate->window.earliest
                                    : (struct point){envelope->dll.line.x, envelope->dll.line.y};
    dll_start(&envelope->dll, (struct line){anchor.x, anchor.y, slope});
    if (rate->count > 0)
        envelope->dll.line.y += lesser(point_lateness(rate->points[0], anchor, slope), 0);
    envelope->measured_slope = envelope->dll.line.slope;
    envelope->rate.count_at_rate = 0;
    settle(envelope, envelope->dll.line.x);
}

/* Errors beyond this are steps, and kept out of the loop, where they would bend the slope. */
static double step_threshold(const struct envelope *envelope)
{
    return greater(MIN_STEP_SECONDS, 5 * envelope->noise);
}

/* The teeth of a ripple must not lead the DLL far from a slope that has been measured. */
static void steer(struct envelope *envelope, double x, double error)
{
    struct dll *dll = &envelope->dll;
    const double prior = envelope->prior.slope, leeway = 0.9 * SYSTEM_CLOCK_TOLERANCE;
    const bool is_bound =
        envelope->prior.is_measured && fabs(dll->line.slope - prior) < SYSTEM_CLOCK_TOLERANCE;
    dll->wander = dll_wander_for(envelope->bandwidth_hz, envelope->noise, CLOCK_WINDOW_SECONDS);
    dll_update(dll, x, error, envelope->noise);
    if (is_bound) dll->line.slope = clamp(dll->line.slope, prior - leeway, prior + leeway);
}

/* Returns whether the line has stepped. */
static bool end_window(struct envelope *envelope)
{
    const double x = envelope->window.earliest_x, error = envelope->window.earliest;
    envelope->is_settling = false;
    envelope->window.events = 0;

    if (error <= step_threshold(envelope)) {
        steer(envelope, x, error);
        envelope->late_windows = 0;
        return false;
    }
    /* Less late than before: a backlog is draining, and the line will be right again. */
    if (error < envelope->late_windows_earliest - step_threshold(envelope))
        envelope->late_windows = 0;

    /* So does the wait of blocks that do not fit a card's callbacks, but a little at a time. */
    const double progress = envelope->late_windows_earliest - error;
    const bool is_first = envelope->late_windows == 0;
    if (is_first || progress > 0) envelope->late_windows_earliest = error;
    if (is_first || progress < MIN_PROGRESS_SECONDS) envelope->late_windows++;
    if (envelope->late_windows < envelope->patience_windows) return false;
    envelope_step(envelope, x, envelope->late_windows_earliest);
    envelope->window.events = 0;
    return true;
}

/* After a long pause one fresh event says more than the old line, unless it is clearly held up. */
static bool is_outdated_by(const struct envelope *envelope, double x, double lateness)
{
    const double drift = dll_drift(&envelope->dll, x);
    return drift > STALE_DRIFT_SECONDS && lateness < 10 * drift;
}

static void add_to_window(struct envelope *envelope, double x, double lateness)
{
    envelope->window.events++;
    if (lateness >= envelope->window.earliest) return;
    envelope->window.earliest = lateness;
    envelope->window.earliest_x = x;
}

/* A few points may lie close by chance, so the first guess fades only as they add up. */
static void learn_noise(struct envelope *envelope)
{
    const struct rate_estimator *rate = &envelope->rate;
    const double guess = greater(FIRST_NOISE_SECONDS, envelope->prior.ripple_seconds / 10) *
                         pow(GUESS_FADING, rate->count);
    envelope->noise = greater(greater(rate->noise, guess), MIN_NOISE_SECONDS);
}

/* Returns whether the DLL has been started anew. */
static bool follow_rate(struct envelope *envelope)
{
    struct dll found;
    const bool has_changed = rate_estimator_find_change(&envelope->rate, envelope->dll.line.slope,
                                                        envelope->prior, &found);
    envelope->measured_slope = has_changed ? found.line.slope : envelope->dll.line.slope;
    if (!has_changed || fabs(found.line.slope - 1) > DLL_MAX_SLOPE_ERROR) return false;
    found.wander = envelope->dll.wander;
    envelope->dll = found;
    envelope->is_settling = false;
    envelope->late_windows = envelope->window.events = 0;
    return true;
}

unsigned envelope_feed(struct envelope *envelope, double x, double y)
{
    const unsigned stepped = ENVELOPE_MOVED | ENVELOPE_STEPPED;
    unsigned change = ENVELOPE_SAME;
    if (rate_estimator_feed(&envelope->rate, (struct point){x, y}, envelope->dll.line.slope)) {
        learn_noise(envelope);
        change = ENVELOPE_WINDOW_ENDED | (follow_rate(envelope) ? stepped : 0);
    }
    if (x - envelope->window.first_x >= CLOCK_WINDOW_SECONDS &&
        envelope->window.events >= MIN_WINDOW_EVENTS)
        change |= end_window(envelope) ? stepped : ENVELOPE_MOVED;

    const double lateness = envelope_lateness(envelope, x, y);
    const bool is_first = envelope->window.events == 0;
    if (lateness < -step_threshold(envelope) ||
        (is_first && is_outdated_by(envelope, x, lateness))) {
        envelope_step(envelope, x, lateness);
        return change | stepped;
    }

    if (is_first)
        open_window(envelope, x, lateness);
    else
        add_to_window(envelope, x, lateness);

    if (envelope->is_settling && lateness < 0) {
        dll_shift(&envelope->dll, x, lateness);
        envelope->window.earliest = 0;
        change |= stepped;
    }
    return change;
}
