#include "stream/sink/timekeeper.h"

#include "base/numbers.h"

/* How long all packets must be too late before the stream moves back. Our sources account for
 * their own xruns, so with them it is a new route, and rarer than a passing queue. */
static const double HOLD_SECONDS = 0.015, TIMED_HOLD_SECONDS = 0.06;

static const double FIRST_GUESS_SECONDS = 0.005;

/* Until then, a step of the line only corrects what the first packets made it seem. */
static const double SETTLING_SECONDS = 1;

/* A slope that was this wrong has passed for milliseconds of lateness. */
static const double MISLEADING_SLOPE_ERROR = 0.002;

/* A path that is faster by more is worth a jump. */
static const double LONGEST_HOLD_SECONDS = 0.1;

/* In each span of the usual peak, which is a detuning of 4 cents. */
static const double USUAL_SHRINK_SECONDS = 0.25e-3;

void timekeeper_init(struct timekeeper *keeper, const struct sink_settings *settings)
{
    *keeper = (struct timekeeper){
        .wall_clocks = {.bandwidth_hz = 0.1, .patience_windows = 1},
        .usual_buffer_seconds = FIRST_GUESS_SECONDS,
    };
    arrival_estimator_init(&keeper->arrival);
    timekeeper_reset_latency(keeper, settings);
}

void timekeeper_new_timeline(struct timekeeper *keeper)
{
    keeper->arrival.min_delay.has_begun = keeper->wall_clocks.has_begun = false;
    keeper->offset.is_known = keeper->is_timed = keeper->is_too_far = false;
    keeper->clock = (struct source_clock){0};
    keeper->held_seconds = 0;
}

void timekeeper_reset_latency(struct timekeeper *keeper, const struct sink_settings *settings)
{
    const double setting = settings->latency_ms / 1e3;
    const double most = settings->auto_most_ms / 1e3;
    if (settings->sync == SYNC_OFF)
        auto_latency_restart(&keeper->auto_latency, setting, settings->auto_least_ms / 1e3, most);
    else
        auto_latency_restart(&keeper->auto_latency, lesser(setting, FIRST_GUESS_SECONDS), 0, most);
    keeper->held_seconds = 0;
    keeper->has_changed = true;
}

void timekeeper_take_clock(struct timekeeper *keeper, const struct source_clock *clock,
                           struct instant now)
{
    if (!keeper->is_timed || clock->card.x >= keeper->clock.card.x) keeper->clock = *clock;
    keeper->is_timed = keeper->has_changed = true;

    const double theirs = now.seconds + now.wall_offset - clock->wall_offset;
    if (keeper->wall_clocks.has_begun &&
        fabs(min_delay_filter_lateness(&keeper->wall_clocks, theirs, now.seconds)) < 1e-3)
        min_delay_filter_feed(&keeper->wall_clocks, theirs, now.seconds);
    else
        min_delay_filter_begin(&keeper->wall_clocks, (struct line){theirs, now.seconds, 1});
}

void timekeeper_take_pong(struct timekeeper *keeper, const struct ping_message *pong, double now)
{
    const struct exchange_times times = {pong->sent, pong->received, pong->answered, now};
    keeper->has_changed |= clock_offset_feed(&keeper->offset, times);
}

/* A sound card's burst holds packets back too; half of the setting stays for the network. */
double timekeeper_buffer_seconds(const struct timekeeper *keeper,
                                 const struct sink_settings *settings)
{
    if (settings->auto_latency)
        return greater(keeper->auto_latency.seconds, settings->auto_least_ms / 1e3);
    const double setting = settings->latency_ms / 1e3;
    return greater(setting, keeper->clock.burst_seconds + setting / 2) - keeper->held_seconds;
}

/* Without resampling a stream cannot glide, and would jump whenever its fastest path went or came.
 * So it stays where it is, for as long as the buffer still covers the jitter. */
static void hold_place(struct timekeeper *keeper, const struct sink_settings *settings, double step)
{
    if (settings->dynamic_resampling || settings->auto_latency || settings->sync != SYNC_OFF) {
        keeper->held_seconds = 0;
        return;
    }
    if (keeper->has_several_paths) keeper->held_seconds += step;
    const double spare = timekeeper_buffer_seconds(keeper, settings) -
                         0.8 * arrival_estimator_jitter_seconds(&keeper->arrival);
    if (keeper->held_seconds < -LONGEST_HOLD_SECONDS || spare < 0) keeper->held_seconds = 0;
}

/* What was measured against the line `before` has to be counted from where that lies now. Returns
 * by how much the path has changed. */
static double follow_line(struct timekeeper *keeper, struct line before, double position)
{
    const struct line line = keeper->arrival.min_delay.dll.line;
    const double step = line_at(line, position) - line_at(before, position);
    keeper->has_changed = true;
    if (fabs(line.slope - before.slope) > MISLEADING_SLOPE_ERROR) {
        auto_latency_forget_recent(&keeper->auto_latency);
        keeper->usual = (struct usual_peak){0};
        keeper->was_misled = true;
        keeper->usual_buffer_seconds = FIRST_GUESS_SECONDS;
        return 0;
    }
    if (step <= 0 && line_at(line, position) < keeper->began_at + SETTLING_SECONDS) return 0;
    auto_latency_shift(&keeper->auto_latency, step);
    if (step <= 0) return step;
    usual_peak_discount(&keeper->usual, step);
    arrival_estimator_discount_jitter(&keeper->arrival, step);
    keeper->usual_buffer_seconds = greater(keeper->usual_buffer_seconds - step,
                                           auto_latency_with_margin(keeper->usual.seconds));
    return step;
}

void timekeeper_take_true_rate(struct timekeeper *keeper, double position, double rate_ratio)
{
    const struct line before = keeper->arrival.min_delay.dll.line;
    if (timekeeper_has_begun(keeper) &&
        arrival_estimator_take_told_slope(&keeper->arrival, 1 / rate_ratio))
        follow_line(keeper, before, position);
}

void timekeeper_take_packet(struct timekeeper *keeper, const struct desk *desk, double position,
                            double now, double rate_ratio)
{
    struct arrival_estimator *arrival = &keeper->arrival;
    keeper->position = position;
    if (!timekeeper_has_begun(keeper)) {
        arrival_estimator_begin(arrival, (struct line){position, now, 1 / rate_ratio});
        keeper->began_at = now;
        keeper->tolerable_seconds = timekeeper_buffer_seconds(keeper, &desk->settings);
        keeper->has_changed = true;
        return;
    }
    const struct line before = arrival->min_delay.dll.line;
    const double hold = keeper->is_timed ? TIMED_HOLD_SECONDS : HOLD_SECONDS;
    const unsigned change = arrival_estimator_feed(
        arrival, position, now, keeper->tolerable_seconds, hold + keeper->clock.burst_seconds);
    const double step =
        change & MIN_DELAY_FILTER_STEPPED ? follow_line(keeper, before, position) : 0;
    if (change & MIN_DELAY_FILTER_MOVED) hold_place(keeper, &desk->settings, step);
    if (change & MIN_DELAY_FILTER_WINDOW_ENDED)
        keeper->has_wrong_rate |=
            rate_alarm_feed(&keeper->alarm, arrival->min_delay.measured_slope);
    keeper->has_changed |= (change & MIN_DELAY_FILTER_MOVED) != 0;
}

static void learn_usual_peak(struct timekeeper *keeper, double lateness, double now)
{
    if (!usual_peak_feed(&keeper->usual, lateness, now)) return;
    const double peak = greater(keeper->usual.seconds, keeper->clock.burst_seconds);

    /* A span of few blocks seldom holds the worst, which the jitter tells better. */
    const double worst =
        clamp(arrival_estimator_jitter_seconds(&keeper->arrival), peak, 1.5 * peak);
    keeper->usual_buffer_seconds = greater(auto_latency_with_margin(worst),
                                           keeper->usual_buffer_seconds - USUAL_SHRINK_SECONDS);
    keeper->has_changed = true;
}

void timekeeper_take_block(struct timekeeper *keeper, const struct desk *desk, double position,
                           double now, double block_seconds, bool was_repaired)
{
    const double lateness = min_delay_filter_lateness(&keeper->arrival.min_delay, position, now);
    if (!was_repaired) arrival_estimator_learn_jitter(&keeper->arrival, lateness);
    if (desk->settings.sync != SYNC_OFF && !was_repaired) learn_usual_peak(keeper, lateness, now);
    if (!desk->settings.auto_latency) return;
    loss_meter_count(&keeper->loss, block_seconds);
    keeper->has_changed |= auto_latency_feed(&keeper->auto_latency, lateness, block_seconds, now);
}

void timekeeper_allow_for(struct timekeeper *keeper, double retry_seconds, double lag_seconds,
                          double block_seconds)
{
    const double most = keeper->auto_latency.most_seconds;
    const double jitter = arrival_estimator_jitter_seconds(&keeper->arrival);
    const double trips = retry_seconds > 0 ? loss_meter_round_trips(&keeper->loss) : 0;
    const bool can_resend = trips > 0 && jitter + block_seconds + retry_seconds < most;
    const double for_resends = can_resend ? jitter + block_seconds + trips * retry_seconds : 0;
    const double for_paths = lag_seconds > 0 ? auto_latency_with_margin(jitter + lag_seconds) : 0;
    keeper->auto_latency.floor_seconds = greater(for_resends, for_paths < most ? for_paths : 0);
}

void timekeeper_take_xrun(struct timekeeper *keeper, double now)
{
    keeper->has_changed |= auto_latency_revoke(&keeper->auto_latency, now);
}
