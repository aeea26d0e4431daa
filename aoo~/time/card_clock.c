#include "time/card_clock.h"

#include "base/numbers.h"

/* A gap between ticks that exceeds the usual burst by this much means that audio was stopped. The
 * position then skips without waiting for the xrun detector. */
static const double PAUSE_SECONDS = 0.25;

/* Bursts are counted in whole ticks of Pd, so that a little jitter does not change them. A tick
 * counts once all but the last figure's share of it is there. */
static const double BURST_UNIT_FRAMES = 64, LONGEST_BURST_UNIT_SECONDS = 1.5e-3,
                    BURST_ROUNDING = 0.3;

/* If the slope was wrong by this much, a window's spread looked longer by a third of that unit, and
 * so the spreads are dropped. */
static const double SPREADING_SLOPE_ERROR = 0.002;

/* Even a good card's callbacks seem this late if they do not fit Pd's ticks. Correcting for so
 * little would only make the line wander. */
static const double GOOD_CARD_LATENESS_SECONDS = 0.1e-3;

/* A burst is taken to have shrunk when it has been below this share for so many windows in a row,
 * which is 2 s. */
static const double SHORT_BURST_SHARE = 0.9;
enum { SHORT_BURST_WINDOWS = 8 };

/* Lateness that lasts for this many windows is a step. It is fewer than for packets, since no queue
 * delays a tick. */
enum { STEP_WINDOWS = 2 };

void card_clock_init(struct card_clock *clock, int rate_hz)
{
    *clock = (struct card_clock){
        .rate_hz = rate_hz,
        .min_delay = {.bandwidth_hz = DEFAULT_DLL_BANDWIDTH_HZ,
                      .step_windows = STEP_WINDOWS,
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
    clock->has_new_rate = true;
}

void card_clock_reset(struct card_clock *clock)
{
    if (!clock->min_delay.has_begun) return;
    const double position = card_clock_position(clock, 0);
    const double time = line_at(card_clock_line(clock), position);
    min_delay_filter_begin(&clock->min_delay, (struct line){position, time, 1});
}

/* The burst is the least of the last spreads, which leaves out chance stalls. A sink may set its
 * latency by it, so it shrinks only if it has halved or has stayed short. */
static void measure_burst(struct card_clock *clock)
{
    for (int i = CARD_CLOCK_SPREADS - 1; i > 0; i--) clock->spreads[i] = clock->spreads[i - 1];
    clock->spreads[0] = clock->min_delay.rate.spread;
    const bool is_learning = clock->spread_count < CARD_CLOCK_SPREADS;
    if (is_learning) clock->spread_count++;

    double least = INFINITY;
    for (int i = 0; i < clock->spread_count; i++) least = lesser(least, clock->spreads[i]);
    const double unit = lesser(BURST_UNIT_FRAMES / clock->rate_hz, LONGEST_BURST_UNIT_SECONDS);
    const double burst = unit * floor(least / card_clock_line(clock).slope / unit + BURST_ROUNDING);
    clock->short_burst_windows =
        burst < SHORT_BURST_SHARE * clock->burst_seconds ? clock->short_burst_windows + 1 : 0;
    if (is_learning || burst > clock->burst_seconds || burst < clock->burst_seconds / 2 ||
        clock->short_burst_windows >= SHORT_BURST_WINDOWS)
        clock->burst_seconds = burst;
}

/* How late even the earliest callback of a window is. If lateness is spread evenly over a range, it
 * changes by a third of that range on average, and the least of n callbacks is typically the range
 * divided by n + 1. */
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
    const bool has_new_rate = clock->has_new_rate;
    const double tick_seconds = (double)frames / clock->rate_hz;
    const double pause = now - clock->ticked_at;
    clock->has_new_rate = false;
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

    /* Within the first burst, or while the host catches up after a pause, each tick may move the
     * line earlier. So the clock is steady only once the host has waited for its card. After a
     * pause it takes two waits, since the host may have caught up just before its next
     * callback. */
    const bool has_waited = pause > tick_seconds / 2;
    if (has_waited && clock->state == CARD_STARTING) clock->state = CARD_STEADY;
    if (has_waited && clock->state == CARD_RESUMING) clock->state = CARD_STARTING;
    feed_min_delay_filter(clock, now);
    return false;
}
