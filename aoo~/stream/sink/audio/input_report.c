#include "stream/sink/audio/input_report.h"

#include "base/numbers.h"

/* No step between two checks for room writes more. The longest is report_player(), with eleven. */
enum { MAX_REPORTS_PER_STEP = 11 };

struct reporter {
    struct mixer_input *input;
    struct report_ring *ring;
};

static bool has_room(struct reporter to)
{
    return report_ring_room(to.ring) >= MAX_REPORTS_PER_STEP;
}

static void write_report(struct reporter to, struct mixer_report report)
{
    report.input = to.input->shared;
    report_ring_write(to.ring, report);
}

static void report_event(struct reporter to, enum event_kind kind, const double *figures, int count)
{
    struct mixer_report report = {.kind = REPORT_EVENT, .event = {kind, count, {0}}};
    for (int i = 0; i < count; i++) report.event.figures[i] = figures[i];
    write_report(to, report);
}

static void report_count(struct reporter to, enum event_kind kind, int64_t *count)
{
    if (*count > 0) report_event(to, kind, &(double){(double)*count}, 1);
    *count = 0;
}

static void report_flag(struct reporter to, enum event_kind kind, bool *flag)
{
    if (*flag) report_event(to, kind, NULL, 0);
    *flag = false;
}

static void report_state(struct reporter to, enum play_state state)
{
    if (state != to.input->reported.state) report_event(to, EVENT_STATE, &(double){state}, 1);
    to.input->reported.state = state;
}

static void report_stop(struct reporter to)
{
    report_flag(to, EVENT_STOP, &to.input->reported.is_started);
}

static void report_endpoint(struct reporter to)
{
    struct reported_input *reported = &to.input->reported;
    const struct endpoint *endpoint = &to.input->endpoint;
    if (reported->has_endpoint && endpoint_equal(&reported->endpoint, endpoint)) return;
    write_report(to, (struct mixer_report){.kind = REPORT_ENDPOINT, .endpoint = *endpoint});
    reported->has_endpoint = true;
    reported->endpoint = *endpoint;
}

static void report_format(struct reporter to, const struct format *format)
{
    struct reported_input *reported = &to.input->reported;
    if (reported->has_format && format_equal(&reported->format, format)) return;
    write_report(to, (struct mixer_report){.kind = REPORT_FORMAT, .format = *format});
    reported->has_format = true;
    reported->format = *format;
}

static void report_start(struct reporter to, struct player *player)
{
    struct mixer_input *input = to.input;
    report_stop(to);
    report_format(to, &player->reader.format);
    write_report(to, (struct mixer_report){.kind = REPORT_START,
                                           .start_event = player->shared->start_event});
    player->shared->start_event = NULL;
    for (struct player *other = input->players; other; other = other->next)
        other->is_announced |= other->config->serial == player->config->serial;
    input->reported.is_started = true;
    input->reported.started_serial = player->config->serial;
    report_state(to, STATE_BUFFERING);
}

static void report_playing(struct reporter to, const struct player *player)
{
    const struct format *format = &player->reader.format;
    const double figures[] = {
        1e3 * (format_block_seconds(format) + player->config->description.lag_seconds),
        1e3 * player->reader.lookahead_frames / format->rate_hz,
        1e3 * player->schedule->buffer_seconds,
    };
    report_event(to, EVENT_LATENCY, figures, COUNT_OF(figures));
    report_state(to, STATE_PLAYING);
}

static void report_time(struct reporter to, struct player *player)
{
    const struct playout_schedule *schedule = player->schedule;
    const double position = player->slice_position;
    if (schedule->stamp_seconds <= 0 || position < player->next_stamp_position) return;
    const double figures[] = {line_at(schedule->captured, position),
                              line_at(schedule->output, position) + schedule->wall_offset};
    report_event(to, EVENT_TIME, figures, COUNT_OF(figures));
    const double next = player->next_stamp_position + schedule->stamp_seconds;
    player->next_stamp_position = next > position ? next : position + schedule->stamp_seconds;
}

static bool plays_started_stream(const struct mixer_input *input, const struct player *player)
{
    return input->reported.is_started && player->config->serial == input->reported.started_serial;
}

static void report_player(struct reporter to, struct player *player)
{
    /* Once a later stream's start has been reported, this one's would be out of order. */
    for (const struct player *later = player->next; later; later = later->next)
        player->is_announced |= plays_started_stream(to.input, later);
    const bool is_next = !to.input->reported.is_started && player->state != PLAYER_DONE;
    if (!player->is_announced && (player->has_sounded || is_next)) report_start(to, player);

    report_flag(to, EVENT_UNDERRUN, &player->has_underrun);
    report_flag(to, EVENT_OVERRUN, &player->has_overrun);
    if (player->has_begun) report_playing(to, player);
    player->has_begun = false;
    if (player_is_sounding(player)) report_time(to, player);
    report_count(to, EVENT_BLOCK_DROPPED, &player->unreported_dropped_blocks);
    report_count(to, EVENT_BLOCK_XRUN, &player->reader.counts.empty);
}

static void report_cues(struct reporter to, enum mixer_report_kind kind, struct fifo *cues)
{
    if (cues->first) write_report(to, (struct mixer_report){.kind = kind, .cues = cues->first});
    *cues = (struct fifo){0};
}

/* Returns whether it has reported a stop, after which the next stream's start may be due. */
static bool report_ending(struct reporter to)
{
    struct reported_input *reported = &to.input->reported;
    bool sounds = false, goes_on = false;
    const struct player *endless = NULL;
    for (const struct player *player = to.input->players; player; player = player->next) {
        sounds |= player_is_sounding(player);
        goes_on |= plays_started_stream(to.input, player) && player->state != PLAYER_DONE;
        if (player->state == PLAYER_PLAYING && player->is_announced &&
            player->schedule->end_frame == INT64_MAX)
            endless = player;
    }

    /* A short stream has ended beside one that plays on. The source has not stopped. */
    if (!goes_on && reported->is_started && endless) {
        reported->started_serial = endless->config->serial;
        report_format(to, &endless->reader.format);
        return false;
    }
    if (!sounds && (reported->state == STATE_PLAYING || !goes_on)) report_state(to, STATE_INACTIVE);
    if (goes_on || !reported->is_started) return false;
    report_stop(to);
    return true;
}

bool input_report_changes(struct mixer_input *input, struct report_ring *ring)
{
    const struct reporter to = {input, ring};
    if (!has_room(to)) return false;
    report_endpoint(to);
    do {
        for (struct player *player = input->players; player; player = player->next) {
            if (!has_room(to)) return false;
            report_player(to, player);
        }
        if (!has_room(to)) return false;
        report_cues(to, REPORT_DUE_CUES, &input->cues.due);
        report_cues(to, REPORT_STALE_CUES, &input->cues.stale);
    } while (report_ending(to));
    return true;
}

bool input_report_is_owed_for(const struct player *player)
{
    return player->has_begun || player->has_underrun || player->has_overrun ||
           player->unreported_dropped_blocks > 0 || player->reader.counts.empty > 0;
}
