#include "stream/sink/network/playout_scheduler.h"

#include "base/numbers.h"

/* For how long all packets must be too late before the stream is moved later. A source with a time
 * line accounts for its own xruns, so there the cause can only be a new route. That is rarer than a
 * passing queue, so it needs longer proof. */
static const double HOLD_SECONDS = 0.015, TIMED_HOLD_SECONDS = 0.06;

/* The buffer that a source in sync is taken to need until its jitter has been measured. */
static const double FIRST_GUESS_SECONDS = 0.005;

/* During this time after the first packet, a step to earlier only corrects the first estimate, and
 * is no change of route. */
static const double SETTLING_SECONDS = 1;

/* If the slope was wrong by this much, its error has been measured as milliseconds of lateness, so
 * those measurements are dropped. */
static const double MISLEADING_SLOPE_ERROR = 0.002;

/* If a path is faster by more than this, the lower latency is worth a jump. */
static const double LONGEST_HOLD_SECONDS = 0.1;

/* By how much the usual buffer may shrink in each span of the usual peak. It is a detuning of 4
 * cents. */
static const double USUAL_SHRINK_SECONDS = 0.25e-3;

/* The two wall clocks are read without network delay in between, so their line can be followed
 * quickly. A greater change than this is a step of one of them, and begins a new line. */
static const double WALL_CLOCK_BANDWIDTH_HZ = 0.1, WALL_CLOCK_STEP_SECONDS = 1e-3;

/* A stream holds its place while its buffer covers this share of the jitter. */
static const double HELD_JITTER_SHARE = 0.8;

/* The jitter includes stalls, which are not to size the usual buffer. So it counts only up to this
 * many times the usual peak. */
static const double MOST_WORST_OVER_PEAK = 1.5;

void playout_scheduler_init(struct playout_scheduler *playout, const struct sink_settings *settings)
{
    *playout = (struct playout_scheduler){
        .wall_clocks = {.bandwidth_hz = WALL_CLOCK_BANDWIDTH_HZ, .step_windows = 1},
        .usual_buffer_seconds = FIRST_GUESS_SECONDS,
    };
    arrival_estimator_init(&playout->arrival);
    playout_scheduler_reset_latency(playout, settings);
}

void playout_scheduler_new_timeline(struct playout_scheduler *playout)
{
    playout->arrival.min_delay.has_begun = playout->wall_clocks.has_begun = false;
    playout->offset.is_known = playout->is_timed = playout->is_out_of_sync_range = false;
    playout->clock = (struct source_clock){0};
    playout->held_seconds = 0;
}

void playout_scheduler_reset_latency(struct playout_scheduler *playout,
                                     const struct sink_settings *settings)
{
    const double setting = settings->latency_ms / 1e3;
    const double most = settings->auto_most_ms / 1e3;
    if (settings->sync == SYNC_OFF)
        auto_latency_restart(&playout->auto_latency, setting, settings->auto_least_ms / 1e3, most);
    else
        auto_latency_restart(&playout->auto_latency, lesser(setting, FIRST_GUESS_SECONDS), 0, most);
    playout->held_seconds = 0;
    playout->has_changed = true;
}

void playout_scheduler_take_clock(struct playout_scheduler *playout,
                                  const struct source_clock *clock, struct instant now)
{
    if (!playout->is_timed || clock->card.x >= playout->clock.card.x) playout->clock = *clock;
    playout->is_timed = playout->has_changed = true;

    const double theirs = now.seconds + now.wall_offset - clock->wall_offset;
    if (playout->wall_clocks.has_begun &&
        fabs(min_delay_filter_lateness(&playout->wall_clocks, theirs, now.seconds)) <
            WALL_CLOCK_STEP_SECONDS)
        min_delay_filter_feed(&playout->wall_clocks, theirs, now.seconds);
    else
        min_delay_filter_begin(&playout->wall_clocks, (struct line){theirs, now.seconds, 1});
}

void playout_scheduler_take_pong(struct playout_scheduler *playout, const struct ping_message *pong,
                                 double now)
{
    const struct ping_times times = {pong->sent, pong->received, pong->answered, now};
    playout->has_changed |= clock_offset_feed(&playout->offset, times);
}

/* The source's sound card holds packets back for up to its burst. The buffer covers that and half
 * of the setting, if this is more than the setting. */
double playout_scheduler_buffer_seconds(const struct playout_scheduler *playout,
                                        const struct sink_settings *settings)
{
    if (settings->auto_latency)
        return greater(playout->auto_latency.seconds, settings->auto_least_ms / 1e3);
    const double setting = settings->latency_ms / 1e3;
    return greater(setting, playout->clock.burst_seconds + setting / 2) - playout->held_seconds;
}

/* Without dynamic resampling a stream can only jump, and would do so whenever its fastest path
 * fails or returns. So `held_seconds` takes up the change and the stream stays where it is, for as
 * long as the buffer still covers the jitter. */
static void hold_place(struct playout_scheduler *playout, const struct sink_settings *settings,
                       double step)
{
    if (settings->dynamic_resampling || settings->auto_latency || settings->sync != SYNC_OFF) {
        playout->held_seconds = 0;
        return;
    }
    if (playout->has_several_paths) playout->held_seconds += step;
    const double spare = playout_scheduler_buffer_seconds(playout, settings) -
                         HELD_JITTER_SHARE * arrival_estimator_jitter_seconds(&playout->arrival);
    if (playout->held_seconds < -LONGEST_HOLD_SECONDS || spare < 0) playout->held_seconds = 0;
}

/* The arrival line has stepped from `before`. What was measured against the old line is corrected
 * to the new one. Returns by how much the path's delay has changed. */
static double follow_line(struct playout_scheduler *playout, struct line before, double position)
{
    const struct line line = playout->arrival.min_delay.dll.line;
    const double step = line_at(line, position) - line_at(before, position);
    playout->has_changed = true;
    if (fabs(line.slope - before.slope) > MISLEADING_SLOPE_ERROR) {
        auto_latency_forget_recent(&playout->auto_latency);
        playout->median_peak = (struct median_peak){0};
        playout->had_wrong_slope = true;
        playout->usual_buffer_seconds = FIRST_GUESS_SECONDS;
        return 0;
    }
    if (step <= 0 && line_at(line, position) < playout->began_at + SETTLING_SECONDS) return 0;
    auto_latency_shift(&playout->auto_latency, step);
    if (step <= 0) return step;
    median_peak_discount(&playout->median_peak, step);
    arrival_estimator_discount_jitter(&playout->arrival, step);
    playout->usual_buffer_seconds = greater(playout->usual_buffer_seconds - step,
                                            auto_latency_with_margin(playout->median_peak.seconds));
    return step;
}

void playout_scheduler_take_true_rate(struct playout_scheduler *playout, double position,
                                      double rate_ratio)
{
    const struct line before = playout->arrival.min_delay.dll.line;
    if (playout_scheduler_has_begun(playout) &&
        arrival_estimator_take_reported_slope(&playout->arrival, 1 / rate_ratio))
        follow_line(playout, before, position);
}

void playout_scheduler_take_packet(struct playout_scheduler *playout,
                                   const struct sink_settings *settings, double position,
                                   double now, double rate_ratio)
{
    struct arrival_estimator *arrival = &playout->arrival;
    playout->position = position;
    if (!playout_scheduler_has_begun(playout)) {
        arrival_estimator_begin(arrival, (struct line){position, now, 1 / rate_ratio});
        playout->began_at = now;
        playout->tolerable_seconds = playout_scheduler_buffer_seconds(playout, settings);
        playout->has_changed = true;
        return;
    }
    const struct line before = arrival->min_delay.dll.line;
    const double hold = playout->is_timed ? TIMED_HOLD_SECONDS : HOLD_SECONDS;
    const unsigned change = arrival_estimator_feed(
        arrival, position, now, playout->tolerable_seconds, hold + playout->clock.burst_seconds);
    const double step =
        change & MIN_DELAY_FILTER_STEPPED ? follow_line(playout, before, position) : 0;
    if (change & MIN_DELAY_FILTER_MOVED) hold_place(playout, settings, step);
    if (change & MIN_DELAY_FILTER_WINDOW_ENDED)
        playout->has_wrong_rate |=
            wrong_rate_detector_feed(&playout->wrong_rate, arrival->min_delay.measured_slope);
    playout->has_changed |= (change & MIN_DELAY_FILTER_MOVED) != 0;
}

static void learn_median_peak(struct playout_scheduler *playout, double lateness, double now)
{
    if (!median_peak_feed(&playout->median_peak, lateness, now)) return;
    const double peak = greater(playout->median_peak.seconds, playout->clock.burst_seconds);

    /* A span of few blocks seldom includes the latest packet; the jitter tells better how late that
     * is. */
    const double worst = clamp(arrival_estimator_jitter_seconds(&playout->arrival), peak,
                               MOST_WORST_OVER_PEAK * peak);
    playout->usual_buffer_seconds = greater(auto_latency_with_margin(worst),
                                            playout->usual_buffer_seconds - USUAL_SHRINK_SECONDS);
    playout->has_changed = true;
}

void playout_scheduler_take_block(struct playout_scheduler *playout,
                                  const struct sink_settings *settings, double position, double now,
                                  double block_seconds, bool was_repaired)
{
    const double lateness = min_delay_filter_lateness(&playout->arrival.min_delay, position, now);
    if (!was_repaired) arrival_estimator_learn_jitter(&playout->arrival, lateness);
    if (settings->sync != SYNC_OFF && !was_repaired) learn_median_peak(playout, lateness, now);
    playout->audio_seconds += block_seconds;
    if (!settings->auto_latency) return;
    loss_meter_count(&playout->loss, block_seconds);
    playout->has_changed |= auto_latency_feed(&playout->auto_latency, lateness, block_seconds, now);
}

void playout_scheduler_allow_for(struct playout_scheduler *playout, double retry_seconds,
                                 double lag_seconds, double block_seconds)
{
    const double most = playout->auto_latency.most_seconds;
    const double jitter = arrival_estimator_jitter_seconds(&playout->arrival);
    const double trips = retry_seconds > 0 ? loss_meter_round_trips(&playout->loss) : 0;
    const bool can_resend = trips > 0 && jitter + block_seconds + retry_seconds < most;
    const double for_resends = can_resend ? jitter + block_seconds + trips * retry_seconds : 0;
    const double for_paths = lag_seconds > 0 ? auto_latency_with_margin(jitter + lag_seconds) : 0;
    playout->auto_latency.floor_seconds = greater(for_resends, for_paths < most ? for_paths : 0);
}

void playout_scheduler_take_xrun(struct playout_scheduler *playout, double now)
{
    playout->has_changed |= auto_latency_revoke(&playout->auto_latency, now);
}
