#include "stream/sink/timekeeper.h"

#include "base/numbers.h"

/* How long all packets must be too late before the stream moves back. Our sources account for
 * their own xruns, so with them it is a new route, and rarer than a passing queue. */
static const double HOLD_SECONDS = 0.015, TIMED_HOLD_SECONDS = 0.06;

static const double FIRST_GUESS_SECONDS = 0.005;
static const double MAX_SYNC_BUFFER_EXCESS = 0.1;

/* Until then, a step of the line only corrects what the first packets made it seem. */
static const double SETTLING_SECONDS = 1;

/* A slope that was this wrong has passed for milliseconds of lateness. */
static const double MISLEADING_SLOPE_ERROR = 0.002;

/* In each span of the usual peak, which is a detuning of 4 cents. */
static const double USUAL_SHRINK_SECONDS = 0.25e-3;

void timekeeper_init(struct timekeeper *keeper, const struct sink_settings *settings)
{
    *keeper = (struct timekeeper){
        .wall_clocks = {.bandwidth_hz = 0.1, .patience_windows = 1},
        .usual_buffer_seconds = FIRST_GUESS_SECONDS,
    };
    arrival_init(&keeper->arrival);
    timekeeper_reset_latency(keeper, settings);
}

void timekeeper_new_timeline(struct timekeeper *keeper)
{
    keeper->arrival.envelope.has_begun = keeper->wall_clocks.has_begun = false;
    keeper->offset.is_known = keeper->is_timed = keeper->is_too_far = false;
    keeper->clock = (struct source_clock){0};
}

void timekeeper_reset_latency(struct timekeeper *keeper, const struct sink_settings *settings)
{
    const double setting = settings->latency_ms / 1e3;
    const double most = settings->auto_most_ms / 1e3;
    if (settings->sync == SYNC_OFF)
        auto_latency_restart(&keeper->auto_latency, setting, settings->auto_least_ms / 1e3, most);
    else
        auto_latency_restart(&keeper->auto_latency, lesser(setting, FIRST_GUESS_SECONDS), 0, most);
    keeper->has_changed = true;
}

void timekeeper_take_clock(struct timekeeper *keeper, const struct source_clock *clock,
                           struct instant now)
{
    if (!keeper->is_timed || clock->card.x >= keeper->clock.card.x) keeper->clock = *clock;
    keeper->is_timed = keeper->has_changed = true;

    const double theirs = now.seconds + now.wall_offset - clock->wall_offset;
    if (keeper->wall_clocks.has_begun &&
        fabs(envelope_lateness(&keeper->wall_clocks, theirs, now.seconds)) < 1e-3)
        envelope_feed(&keeper->wall_clocks, theirs, now.seconds);
    else
        envelope_begin(&keeper->wall_clocks, (struct line){theirs, now.seconds, 1});
}

void timekeeper_take_pong(struct timekeeper *keeper, const struct ping_message *pong, double now)
{
    const struct exchange_times times = {pong->sent, pong->received, pong->answered, now};
    keeper->has_changed |= clock_offset_feed(&keeper->offset, times);
}

/* A sound card's burst holds packets back too; half of the setting stays for the network. */
static double buffer_setting(const struct timekeeper *keeper, const struct sink_settings *settings)
{
    if (settings->auto_latency && settings->sync == SYNC_OFF) return keeper->auto_latency.seconds;
    const double setting = settings->latency_ms / 1e3;
    return greater(setting, keeper->clock.burst_seconds + setting / 2);
}

/* What was measured against the line `before` has to be counted from where that lies now. */
static void follow_line(struct timekeeper *keeper, struct line before, double position)
{
    const struct line line = keeper->arrival.envelope.dll.line;
    const double step = line_at(line, position) - line_at(before, position);
    if (fabs(line.slope - before.slope) > MISLEADING_SLOPE_ERROR) {
        auto_latency_forget_recent(&keeper->auto_latency);
        keeper->usual = (struct usual_peak){0};
        keeper->usual_buffer_seconds = FIRST_GUESS_SECONDS;
    } else if (step > 0) {
        auto_latency_shift(&keeper->auto_latency, step);
        usual_peak_discount(&keeper->usual, step);
        keeper->usual_buffer_seconds = greater(keeper->usual_buffer_seconds - step,
                                               auto_latency_with_margin(keeper->usual.seconds));
    } else if (line_at(line, position) > keeper->began_at + SETTLING_SECONDS) {
        auto_latency_shift(&keeper->auto_latency, step);
    }
    keeper->has_changed = true;
}

void timekeeper_take_true_rate(struct timekeeper *keeper, double position, double rate_ratio)
{
    const struct line before = keeper->arrival.envelope.dll.line;
    if (timekeeper_has_begun(keeper) &&
        arrival_take_told_slope(&keeper->arrival, position, 1 / rate_ratio))
        follow_line(keeper, before, position);
}

void timekeeper_take_packet(struct timekeeper *keeper, const struct desk *desk, double position,
                            double now, double rate_ratio)
{
    struct arrival *arrival = &keeper->arrival;
    keeper->position = position;
    if (!timekeeper_has_begun(keeper)) {
        arrival_begin(arrival, (struct line){position, now, 1 / rate_ratio});
        keeper->began_at = now;
        keeper->tolerable_seconds = buffer_setting(keeper, &desk->settings);
        keeper->has_changed = true;
        return;
    }
    const struct line before = arrival->envelope.dll.line;
    const double hold = keeper->is_timed ? TIMED_HOLD_SECONDS : HOLD_SECONDS;
    const unsigned change = arrival_feed(arrival, position, now, keeper->tolerable_seconds,
                                         hold + keeper->clock.burst_seconds);
    if (change & ENVELOPE_STEPPED) follow_line(keeper, before, position);
    if (change & ENVELOPE_WINDOW_ENDED)
        keeper->has_wrong_rate |= rate_alarm_feed(&keeper->alarm, arrival->envelope.measured_slope);
    keeper->has_changed |= (change & ENVELOPE_MOVED) != 0;
}

static void learn_usual_peak(struct timekeeper *keeper, double lateness, double now)
{
    if (!usual_peak_feed(&keeper->usual, lateness, now)) return;
    const double peak = greater(keeper->usual.seconds, keeper->clock.burst_seconds);

    /* A span of few blocks seldom holds the worst, which the jitter tells better. */
    const double worst = clamp(arrival_jitter_seconds(&keeper->arrival), peak, 1.5 * peak);
    keeper->usual_buffer_seconds = greater(auto_latency_with_margin(worst),
                                           keeper->usual_buffer_seconds - USUAL_SHRINK_SECONDS);
    keeper->has_changed = true;
}

void timekeeper_take_block(struct timekeeper *keeper, const struct desk *desk, double position,
                           double now, double block_seconds)
{
    const double lateness = envelope_lateness(&keeper->arrival.envelope, position, now);
    arrival_learn_jitter(&keeper->arrival, lateness);
    if (desk->settings.sync != SYNC_OFF) learn_usual_peak(keeper, lateness, now);
    if (!desk->settings.auto_latency) return;
    loss_meter_count(&keeper->loss, block_seconds);
    keeper->has_changed |= auto_latency_feed(&keeper->auto_latency, lateness, block_seconds, now);
}

void timekeeper_allow_for_resends(struct timekeeper *keeper, double retry_seconds,
                                  double block_seconds)
{
    const double trips = retry_seconds > 0 ? loss_meter_round_trips(&keeper->loss) : 0;
    const double overdue = arrival_jitter_seconds(&keeper->arrival) + block_seconds;
    const bool is_of_use = trips > 0 && overdue + retry_seconds < keeper->auto_latency.most_seconds;
    keeper->auto_latency.floor_seconds = is_of_use ? overdue + trips * retry_seconds : 0;
}

/* From position to our time of its capture. */
static bool capture_line(const struct timekeeper *keeper, enum sync_mode sync, struct line *line)
{
    if (!keeper->is_timed || sync == SYNC_OFF) return false;
    if (sync == SYNC_MEASURED && !keeper->offset.is_known) return false;
    const struct dll *clocks =
        sync == SYNC_MEASURED ? &keeper->offset.dll : &keeper->wall_clocks.dll;
    *line = line_chain(keeper->clock.card, clocks->line);
    return true;
}

/* From a frame's capture until the fastest packets have brought all that it needs. */
static bool least_latency(const struct timekeeper *keeper, const struct sink_settings *settings,
                          double *seconds)
{
    struct line captured;
    if (!timekeeper_has_begun(keeper) || !capture_line(keeper, settings->sync, &captured))
        return false;
    const double arrives = line_at(keeper->arrival.envelope.dll.line, keeper->position);
    *seconds = arrives - line_at(captured, keeper->position) + keeper->delay_seconds +
               settings->offset_ms / 1e3;
    return true;
}

double timekeeper_needed_seconds(const struct timekeeper *keeper,
                                 const struct sink_settings *settings)
{
    double least;
    return least_latency(keeper, settings, &least) ? least + keeper->auto_latency.seconds : 0;
}

static double sync_latency(const struct desk *desk)
{
    return desk->settings.auto_latency ? desk->common_latency_seconds
                                       : desk->settings.latency_ms / 1e3;
}

/* Judged by the usual packets, so that a stall does not push a source out of step. */
static bool is_too_far(const struct timekeeper *keeper, double room_seconds)
{
    const double usual = keeper->usual.seconds;
    return room_seconds < (keeper->is_too_far ? 1.1 * usual + 0.5e-3 : usual);
}

double timekeeper_judge_distance(struct timekeeper *keeper, const struct desk *desk)
{
    const struct sink_settings *settings = &desk->settings;
    double least = 0;
    const bool is_known = least_latency(keeper, settings, &least);
    keeper->is_too_far = is_known && is_too_far(keeper, sync_latency(desk) - least);
    if (timekeeper_has_begun(keeper))
        keeper->tolerable_seconds =
            timekeeper_place(keeper, desk, keeper->delay_seconds).buffer_seconds;
    if (!is_known) return 0;

    /* Automatic latency mends it by itself, as far as its bound allows. */
    const double most = settings->auto_most_ms / 1e3;
    keeper->auto_latency.most_seconds = clamp(most - least, 0, most);
    const bool is_to_tell =
        keeper->is_too_far && (!settings->auto_latency || least + keeper->usual.seconds > most);
    const double need = is_to_tell ? least + keeper->usual_buffer_seconds : 0;
    const bool is_news = fabs(need - keeper->reported_need_seconds) > greater(2e-3, 0.1 * need);
    return is_news ? (keeper->reported_need_seconds = need) : 0;
}

struct placement timekeeper_place(const struct timekeeper *keeper, const struct desk *desk,
                                  double delay_seconds)
{
    const struct sink_settings *settings = &desk->settings;
    struct placement placement = {.arrival = keeper->arrival.envelope.dll.line,
                                  .buffer_seconds = keeper->is_too_far
                                                        ? keeper->usual_buffer_seconds
                                                        : buffer_setting(keeper, settings)};
    const double x = keeper->position, ready = line_at(placement.arrival, x + delay_seconds);
    placement.output = (struct line){x, ready + placement.buffer_seconds, placement.arrival.slope};

    struct line captured;
    if (!capture_line(keeper, settings->sync, &captured)) return placement;
    const double sounds = line_at(captured, x) + sync_latency(desk) - settings->offset_ms / 1e3;
    if (keeper->is_too_far && placement.output.y > sounds) return placement;

    /* Audio cannot arrive long before it was captured: the wall clocks disagree. */
    if (ready < line_at(captured, x) - MAX_SYNC_BUFFER_EXCESS) return placement;
    placement.output = (struct line){x, sounds, captured.slope};
    placement.buffer_seconds = sounds - ready;
    placement.is_in_sync = true;
    return placement;
}

double timekeeper_real_latency(const struct timekeeper *keeper, const struct placement *placement)
{
    struct line captured;
    if (!capture_line(keeper, SYNC_MEASURED, &captured)) return NAN;
    return line_at(placement->output, keeper->position) - line_at(captured, keeper->position);
}
