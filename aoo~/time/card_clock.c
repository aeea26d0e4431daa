#include "time/card_clock.h"

#include "base/numbers.h"

/* Lateness beyond the usual burst that needs no confirming. */
static const double PAUSE_SECONDS = 0.25;

/* Bursts are counted in Pd's ticks, so that a little jitter does not change them. */
static const double BURST_UNIT_FRAMES = 64, LONGEST_BURST_UNIT_SECONDS = 1.5e-3;

/* An error of this size makes a window's spread look longer by a third of that unit. */
static const double SPREADING_SLOPE_ERROR = 0.002;

/* Callbacks that do not fit Pd's ticks seem this late. Allowing for it would only add wander. */
static const double GOOD_CARD_LATENESS_SECONDS = 0.1e-3;

enum { SHORT_BURST_WINDOWS = 8 };

void card_clock_init(struct card_clock *clock, int rate_hz)
{
    *clock = (struct card_clock){
        .rate_hz = rate_hz,
        .min_delay = {.bandwidth_hz = DEFAULT_DLL_BANDWIDTH_HZ,
                      .step_windows = 2,
                      .dll.line.slope = 1,
                      .measured_slope = 1},
        .state = CARD_STARTING,
    };
}

void card_clock_set_rate(struct card_clock *clock, int rate_hz)
{
    if (rate_hz == clock->rate_hz) return;
    clock->base_position = card_clock_position(clock, 0);
    clock->frames = 0;
    clock->rate_hz = rate_hz;
    clock->tick_frames = 0;
}

void card_clock_reset(struct card_clock *clock)
{
    if (!clock->min_delay.has_begun) return;
    const double position = card_clock_position(clock, 0);
    const double time = line_at(card_clock_line(clock), position);
    min_delay_filter_begin(&clock->min_delay, (struct line){position, time, 1});
}

/* The least of the last spreads ignores chance stalls. It changes only for good reason, since a
 * sink may set its latency by it. */
static void measure_burst(struct card_clock *clock)
{
    for (int i = CARD_CLOCK_SPREADS - 1; i > 0; i--) clock->spreads[i] = clock->spreads[i - 1];
    clock->spreads[0] = clock->min_delay.rate.spread;
    const bool is_learning = clock->spread_count < CARD_CLOCK_SPREADS;
    if (is_learning) clock->spread_count++;

    double least = INFINITY;
    for (int i = 0; i < clock->spread_count; i++) least = lesser(least, clock->spreads[i]);
    const double unit = lesser(BURST_UNIT_FRAMES / clock->rate_hz, LONGEST_BURST_UNIT_SECONDS);
    const double burst = unit * floor(least / card_clock_line(clock).slope / unit + 0.3);
    clock->short_burst_windows =
        burst < 0.9 * clock->burst_seconds ? clock->short_burst_windows + 1 : 0;
    if (is_learning || burst > clock->burst_seconds || burst < clock->burst_seconds / 2 ||
        clock->short_burst_windows >= SHORT_BURST_WINDOWS)
        clock->burst_seconds = burst;
}

/* Lateness that is spread evenly over a range changes by a third of it on average, and the least
 * of n such callbacks is typically the range over n + 1. */
static double earliest_lateness(const struct xrun_detector *xruns)
{
    const double period = xruns->period_seconds;
    const double seconds = 3 * xruns->end_jitter_seconds * period / (CLOCK_WINDOW_SECONDS + period);
    return greater(seconds - GOOD_CARD_LATENESS_SECONDS, 0);
}

static void feed_min_delay_filter(struct card_clock *clock, double now)
{
    clock->min_delay.prior.lateness_seconds = earliest_lateness(&clock->xruns);
    const double slope = card_clock_line(clock).slope;
    const unsigned change =
        min_delay_filter_feed(&clock->min_delay, card_clock_position(clock, 0), now);
    if (!(change & MIN_DELAY_FILTER_WINDOW_ENDED)) return;
    clock->has_wrong_rate |=
        wrong_rate_detector_feed(&clock->wrong_rate, clock->min_delay.measured_slope);
    if (fabs(card_clock_line(clock).slope - slope) > SPREADING_SLOPE_ERROR)
        clock->spread_count = 0;
    else
        measure_burst(clock);
}

static void skip(struct card_clock *clock, double seconds, double now)
{
    clock->base_position += seconds / card_clock_line(clock).slope;
    const double position = card_clock_position(clock, 0);
    min_delay_filter_step(&clock->min_delay, position, 0);
    xrun_detector_restart(&clock->xruns, (struct point){position, now});
}

/* Returns whether the card has lost time, which the position then skips. */
static bool skip_xrun(struct card_clock *clock, double lateness, double now)
{
    const struct point tick = {card_clock_position(clock, 0), now};
    const double lost =
        xrun_detector_feed(&clock->xruns, tick, card_clock_line(clock), clock->burst_seconds);
    if (lost > 0) skip(clock, lost, now);

    const bool is_in_doubt = xrun_detector_is_in_doubt(&clock->xruns);
    if (is_in_doubt && lateness > clock->burst_seconds + LONGEST_DEVICE_BUFFER_SECONDS)
        clock->state = CARD_STALLED;
    else if (lost > 0 || (!is_in_doubt && clock->state == CARD_STALLED))
        clock->state = CARD_STEADY;
    return lost > 0;
}

bool card_clock_tick(struct card_clock *clock, int frames, double now)
{
    clock->frames += frames;
    const double position = card_clock_position(clock, 0);
    const bool has_new_rate = clock->tick_frames == 0;
    const double tick_seconds = (double)frames / clock->rate_hz;
    const double pause = now - clock->ticked_at;
    clock->tick_frames = frames;
    clock->ticked_at = now;
    if (!clock->min_delay.has_begun) {
        min_delay_filter_begin(&clock->min_delay, (struct line){position, now, 1});
        clock->min_delay.prior.ripple_seconds = lesser(tick_seconds, LONGEST_BURST_UNIT_SECONDS);
        xrun_detector_restart(&clock->xruns, (struct point){position, now});
        return false;
    }

    const double lateness = min_delay_filter_lateness(&clock->min_delay, position, now);
    if (has_new_rate) clock->burst_seconds = clock->spread_count = 0;
    if (has_new_rate ||
        (pause > tick_seconds + PAUSE_SECONDS && lateness > clock->burst_seconds + PAUSE_SECONDS)) {
        skip(clock, greater(lateness - clock->burst_seconds, 0), now);
        clock->state = has_new_rate ? CARD_STARTING : CARD_RESUMING;
        return true;
    }
    if (skip_xrun(clock, lateness, now)) return true;

    /* Within the first burst, or while the host catches up, every tick may prove the line to be a
     * tick too late. A host that has caught up may have stopped just short of its next callback, so
     * the line is right only after that one. */
    const bool has_waited = pause > tick_seconds / 2;
    if (has_waited && clock->state == CARD_STARTING) clock->state = CARD_STEADY;
    if (has_waited && clock->state == CARD_RESUMING) clock->state = CARD_STARTING;
    feed_min_delay_filter(clock, now);
    return false;
}
