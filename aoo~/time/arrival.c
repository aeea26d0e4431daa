#include "time/arrival.h"

#include "base/numbers.h"

static const double LEAP_SECONDS = 0.1;
static const int JITTER_MEMORY_BLOCKS = 256;

/* Few queues grow evenly for this long; the second is for a source that denies a new rate. */
static const double QUEUE_SECONDS = 2.4, DENIED_RATE_SECONDS = 7.4;

/* The source measures against its own system clock, which typically differs from ours by this. */
static const double SYSTEM_CLOCK_ERROR = 60e-6;

/* A larger change of the told slope has led the line astray before it was told. */
static const double TOLD_SLOPE_STEP = 300e-6;

/* The earliest of a window's blocks seldom waits for longer. */
static const double LONGEST_RIPPLE_SECONDS = 2e-3;

void arrival_init(struct arrival *arrival)
{
    *arrival = (struct arrival){.envelope = {.bandwidth_hz = DEFAULT_DLL_BANDWIDTH_HZ,
                                             .patience_windows = 4,
                                             .dll.line.slope = 1}};
}

void arrival_begin(struct arrival *arrival, struct line line)
{
    envelope_begin(&arrival->envelope, line);
    arrival->envelope.prior.patience_seconds = QUEUE_SECONDS;
    arrival->envelope.prior.is_measured = false;
    arrival->plateau = (struct plateau){0};
    arrival->leap = arrival->told_slope = 0;
}

bool arrival_take_told_slope(struct arrival *arrival, double slope)
{
    struct envelope *envelope = &arrival->envelope;
    if (fabs(slope - arrival->told_slope) < 1e-9) return false;
    const double before = arrival->told_slope > 0 ? arrival->told_slope : envelope->dll.line.slope;
    arrival->told_slope = envelope->prior.slope = slope;
    envelope->prior.patience_seconds = DENIED_RATE_SECONDS;
    envelope->prior.is_measured = true;

    const bool steps = fabs(slope - before) > TOLD_SLOPE_STEP;
    if (steps) {
        envelope_set_slope(envelope, slope);
        arrival->plateau = (struct plateau){0};
    }

    /* The line may have made up for this change before it was told, and would now have it twice. */
    if (!steps) dll_doubt_slope(&envelope->dll, slope - before);
    dll_scale_slope(&envelope->dll, steps ? 1 : slope / before, SYSTEM_CLOCK_ERROR);
    return steps;
}

void arrival_expect_ripple(struct arrival *arrival, double seconds)
{
    arrival->envelope.prior.ripple_seconds = lesser(seconds, LONGEST_RIPPLE_SECONDS);
}

bool arrival_is_plausible(struct arrival *arrival, double position, double now)
{
    const double earliness = -envelope_lateness(&arrival->envelope, position, now);
    const double previous = arrival->leap;
    arrival->leap = earliness > LEAP_SECONDS ? earliness : 0;
    return arrival->leap == 0 || (previous > 0 && fabs(earliness - previous) < 5 * LEAP_SECONDS);
}

unsigned arrival_feed(struct arrival *arrival, double position, double now,
                      double tolerable_seconds, double hold_seconds)
{
    struct envelope *envelope = &arrival->envelope;
    const bool has_rate_held = envelope->rate.count_at_rate == RATE_ESTIMATOR_POINTS;
    if (arrival->told_slope == 0 && has_rate_held) envelope->prior.slope = envelope->dll.line.slope;

    unsigned change = ENVELOPE_SAME;
    const double lateness = envelope_lateness(envelope, position, now);
    if (lateness <= tolerable_seconds) {
        arrival->plateau = (struct plateau){0};
    } else if (plateau_feed(&arrival->plateau, lateness, now, INFINITY, hold_seconds)) {
        envelope_step(envelope, position, arrival->plateau.floor);
        arrival->plateau = (struct plateau){0};
        change = ENVELOPE_MOVED | ENVELOPE_STEPPED;
    }
    return change | envelope_feed(envelope, position, now);
}

void arrival_learn_jitter(struct arrival *arrival, double lateness)
{
    if (arrival->plateau.events > 0) return; /* a stall or a new route, not jitter */
    lateness = clamp(lateness, 0, 2 * arrival_jitter_seconds(arrival) + 2e-3);
    arrival->lateness_count = min_int(arrival->lateness_count + 1, JITTER_MEMORY_BLOCKS);
    const double gain = 1.0 / arrival->lateness_count;
    const double error = lateness - arrival->mean_lateness;
    arrival->mean_lateness += gain * error;
    arrival->lateness_deviation += gain * (fabs(error) - arrival->lateness_deviation);
}

void arrival_discount_jitter(struct arrival *arrival, double seconds)
{
    arrival->mean_lateness = greater(arrival->mean_lateness - seconds, 0);
    arrival->lateness_deviation = lesser(arrival->lateness_deviation, arrival->mean_lateness);
}
