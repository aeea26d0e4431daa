#include "time/arrival_estimator.h"

#include "base/numbers.h"

static const double IMPLAUSIBLY_EARLY_SECONDS = 0.1;
static const int JITTER_MEMORY_BLOCKS = 256;

/* Few queues grow evenly for this long; the second is for a source that denies a new rate. */
static const double QUEUE_SECONDS = 2.4, DENIED_RATE_SECONDS = 7.4;

/* The source measures against its own system clock, which typically differs from ours by this. */
static const double SYSTEM_CLOCK_ERROR = 60e-6;

/* A larger change of the told slope has led the line astray before it was told. */
static const double REPORTED_SLOPE_STEP = 300e-6;

/* The earliest of a window's blocks seldom waits for longer. */
static const double LONGEST_RIPPLE_SECONDS = 2e-3;

void arrival_estimator_init(struct arrival_estimator *arrival)
{
    *arrival = (struct arrival_estimator){.min_delay = {.bandwidth_hz = DEFAULT_DLL_BANDWIDTH_HZ,
                                                        .step_windows = 4,
                                                        .dll.line.slope = 1}};
}

void arrival_estimator_begin(struct arrival_estimator *arrival, struct line line)
{
    min_delay_filter_begin(&arrival->min_delay, line);
    arrival->min_delay.prior.confirm_seconds = QUEUE_SECONDS;
    arrival->min_delay.prior.is_measured = false;
    arrival->step_detector = (struct step_detector){0};
    arrival->suspect_earliness = arrival->reported_slope = 0;
}

bool arrival_estimator_take_reported_slope(struct arrival_estimator *arrival, double slope)
{
    struct min_delay_filter *min_delay = &arrival->min_delay;
    if (fabs(slope - arrival->reported_slope) < 1e-9) return false;
    const double before =
        arrival->reported_slope > 0 ? arrival->reported_slope : min_delay->dll.line.slope;
    arrival->reported_slope = min_delay->prior.slope = slope;
    min_delay->prior.confirm_seconds = DENIED_RATE_SECONDS;
    min_delay->prior.is_measured = true;

    const bool steps = fabs(slope - before) > REPORTED_SLOPE_STEP;
    if (steps) {
        min_delay_filter_set_slope(min_delay, slope);
        arrival->step_detector = (struct step_detector){0};
    }

    /* The line may have made up for this change before it was told, and would now have it twice. */
    if (!steps) dll_doubt_slope(&min_delay->dll, slope - before);
    dll_scale_slope(&min_delay->dll, steps ? 1 : slope / before, SYSTEM_CLOCK_ERROR);
    return steps;
}

void arrival_estimator_expect_ripple(struct arrival_estimator *arrival, double seconds)
{
    arrival->min_delay.prior.ripple_seconds = lesser(seconds, LONGEST_RIPPLE_SECONDS);
}

bool arrival_estimator_is_plausible(struct arrival_estimator *arrival, double position, double now)
{
    const double earliness = -min_delay_filter_lateness(&arrival->min_delay, position, now);
    const double previous = arrival->suspect_earliness;
    arrival->suspect_earliness = earliness > IMPLAUSIBLY_EARLY_SECONDS ? earliness : 0;
    return arrival->suspect_earliness == 0 ||
           (previous > 0 && fabs(earliness - previous) < 5 * IMPLAUSIBLY_EARLY_SECONDS);
}

unsigned arrival_estimator_feed(struct arrival_estimator *arrival, double position, double now,
                                double tolerable_seconds, double hold_seconds)
{
    struct min_delay_filter *min_delay = &arrival->min_delay;
    const bool has_rate_held = min_delay->rate.count_at_rate == RATE_ESTIMATOR_POINTS;
    if (arrival->reported_slope == 0 && has_rate_held)
        min_delay->prior.slope = min_delay->dll.line.slope;

    unsigned change = MIN_DELAY_FILTER_SAME;
    const double lateness = min_delay_filter_lateness(min_delay, position, now);
    if (lateness <= tolerable_seconds) {
        arrival->step_detector = (struct step_detector){0};
    } else if (step_detector_feed(&arrival->step_detector, lateness, now, INFINITY, hold_seconds)) {
        min_delay_filter_step(min_delay, position, arrival->step_detector.floor);
        arrival->step_detector = (struct step_detector){0};
        change = MIN_DELAY_FILTER_MOVED | MIN_DELAY_FILTER_STEPPED;
    }
    return change | min_delay_filter_feed(min_delay, position, now);
}

void arrival_estimator_learn_jitter(struct arrival_estimator *arrival, double lateness)
{
    if (arrival->step_detector.events > 0) return; /* a stall or a new route, not jitter */
    lateness = clamp(lateness, 0, 2 * arrival_estimator_jitter_seconds(arrival) + 2e-3);
    arrival->lateness_count = min_int(arrival->lateness_count + 1, JITTER_MEMORY_BLOCKS);
    const double gain = 1.0 / arrival->lateness_count;
    const double error = lateness - arrival->mean_lateness;
    arrival->mean_lateness += gain * error;
    arrival->lateness_deviation += gain * (fabs(error) - arrival->lateness_deviation);
}

void arrival_estimator_discount_jitter(struct arrival_estimator *arrival, double seconds)
{
    arrival->mean_lateness = greater(arrival->mean_lateness - seconds, 0);
    arrival->lateness_deviation = lesser(arrival->lateness_deviation, arrival->mean_lateness);
}
