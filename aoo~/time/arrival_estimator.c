#include "time/arrival_estimator.h"

#include "base/numbers.h"

/* A packet that is this far ahead of the line is suspect. The next confirms it if its earliness
 * differs by less than the second figure. */
static const double IMPLAUSIBLY_EARLY_SECONDS = 0.1, CONFIRMING_SECONDS = 0.5;

/* The jitter is averaged over this many blocks. */
enum { JITTER_MEMORY_BLOCKS = 256 };

/* One block counts for no more than this many times the jitter so far, so that a stall raises it
 * little. The margin lets it grow from 0. */
static const double MOST_JITTER_FACTOR = 2, JITTER_MARGIN_SECONDS = 2e-3;

/* Lateness that lasts for this many windows, which is a second, is a longer route and not a passing
 * queue. */
enum { STEP_WINDOWS = 4 };

/* A growing queue looks like a slow sound card, so a new slope has to hold for this long; few
 * queues grow evenly for longer. The second time applies if the source reports that its rate has
 * not changed. */
static const double QUEUE_SECONDS = 2.4, DENIED_RATE_SECONDS = 7.4;

/* The source measures against its own system clock, which typically differs from ours by this. */
static const double SYSTEM_CLOCK_ERROR = 60e-6;

/* A reported slope that changes by less than the first figure is the same. If it changes by more
 * than the second, the line has gone wrong before the report came, and is set anew. */
static const double SAME_SLOPE_ERROR = 1e-9, REPORTED_SLOPE_STEP = 300e-6;

/* The earliest block of a window seldom waits longer than this for its sound card's callback. */
static const double LONGEST_RIPPLE_SECONDS = 2e-3;

void arrival_estimator_init(struct arrival_estimator *arrival)
{
    *arrival = (struct arrival_estimator){.min_delay = {.bandwidth_hz = DEFAULT_DLL_BANDWIDTH_HZ,
                                                        .step_windows = STEP_WINDOWS,
                                                        .dll.line.slope = 1}};
}

void arrival_estimator_begin(struct arrival_estimator *arrival, struct line line)
{
    min_delay_filter_begin(&arrival->min_delay, line);
    arrival->min_delay.prior.confirm_seconds = QUEUE_SECONDS;
    arrival->min_delay.prior.is_measured = false;
    arrival->step_detector = (struct step_detector){0};
    arrival->has_suspect = arrival->has_reported_slope = false;
}

bool arrival_estimator_take_reported_slope(struct arrival_estimator *arrival, double slope)
{
    struct min_delay_filter *min_delay = &arrival->min_delay;
    if (arrival->has_reported_slope && fabs(slope - arrival->reported_slope) < SAME_SLOPE_ERROR)
        return false;
    const double before =
        arrival->has_reported_slope ? arrival->reported_slope : min_delay->dll.line.slope;
    arrival->has_reported_slope = true;
    arrival->reported_slope = min_delay->prior.slope = slope;
    min_delay->prior.confirm_seconds = DENIED_RATE_SECONDS;
    min_delay->prior.is_measured = true;

    const bool steps = fabs(slope - before) > REPORTED_SLOPE_STEP;
    if (steps) {
        min_delay_filter_set_slope(min_delay, slope);
        arrival->step_detector = (struct step_detector){0};
    }

    /* The line may have adapted to this change before it was reported. It would then be applied
     * twice, so the slope is made less certain. */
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
    const bool confirms =
        arrival->has_suspect && fabs(earliness - arrival->suspect_earliness) < CONFIRMING_SECONDS;
    arrival->has_suspect = earliness > IMPLAUSIBLY_EARLY_SECONDS;
    arrival->suspect_earliness = earliness;
    return !arrival->has_suspect || confirms;
}

unsigned arrival_estimator_feed(struct arrival_estimator *arrival, double position, double now,
                                double tolerable_seconds, double hold_seconds)
{
    struct min_delay_filter *min_delay = &arrival->min_delay;
    const bool has_rate_held = min_delay->rate.count_at_rate == RATE_ESTIMATOR_POINTS;
    if (!arrival->has_reported_slope && has_rate_held)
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
    lateness = clamp(lateness, 0,
                     MOST_JITTER_FACTOR * arrival_estimator_jitter_seconds(arrival) +
                         JITTER_MARGIN_SECONDS);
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
