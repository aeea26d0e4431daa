#include "stream/sink/network/ping_exchange.h"

#include "base/numbers.h"
#include "stream/sink/network/multipath.h"

/* Pings are frequent at first, since resending needs the round trip. */
static const double FIRST_INTERVAL = 0.02, EAGER_SECONDS = 0.3;

/* With sync they stay frequent, since the error of the clock offset falls with their number. An
 * idle source gets fewer, once the offset has had time to settle. */
static const double SYNC_INTERVAL = 0.025, SYNC_IDLE_INTERVAL = 0.1, SYNC_SETTLING_SECONDS = 2;
static const double WALL_CLOCK_INTERVAL = 0.25;

/* A source counts as streaming for this long after its last audio. */
static const double STREAMING_SECONDS = 1;

/* A later pong is ignored. It is also the longest interval for a source that never answers. */
static const double MAX_TRIP_SECONDS = 10;

/* EVENT_PING is given once in each `ping_ms`. The margin keeps rounding from skipping one. */
static const double REPORT_INTERVAL_SHARE = 0.99;

void ping_exchange_start(struct ping_exchange *pings, double now)
{
    pings->is_started = true;
    pings->has_heard_pong = false;
    pings->started_at = now;
    pings->pinged_at = -INFINITY;
}

void ping_exchange_ping_soon(struct ping_exchange *pings, double now)
{
    if (now > pings->pinged_at + FIRST_INTERVAL) pings->pinged_at = -INFINITY;
}

static double take_loss(struct ping_exchange *pings, struct shared_input *input)
{
    if (!input) return 0;
    const int64_t played = atomic_load(&input->meters.played_blocks) - pings->reported_played;
    const int64_t dropped = atomic_load(&input->meters.dropped_blocks) - pings->reported_dropped;
    pings->reported_played += played;
    pings->reported_dropped += dropped;
    return dropped > 0 && played >= 0 ? (double)dropped / (double)(played + dropped) : 0;
}

void ping_exchange_answer(struct ping_exchange *pings, struct sink_context *context,
                          struct session_state *state, const struct endpoint *from,
                          const struct ping_message *ping)
{
    const struct instant now = context->now;
    if (!pings->has_heard_pong) pings->pinged_at = -INFINITY;
    if (!state->paths || ping->sent != pings->answered_ping)
        pings->answered_loss = take_loss(pings, state->input);
    pings->answered_ping = ping->sent;
    const struct ping_message pong = {.sent = ping->sent,
                                      .received = now.seconds,
                                      .answered = now.seconds,
                                      .wall_offset = now.wall_offset,
                                      .loss = pings->answered_loss};
    multipath_reply(state, context, from,
                    &(struct message){.kind = MESSAGE_SINK_PONG, .ping = pong});
}

void ping_exchange_take_pong(struct ping_exchange *pings, const struct sink_context *context,
                             struct session_state *state, const struct ping_message *pong)
{
    const double now = context->now.seconds, trip = now - pong->sent,
                 held = pong->answered - pong->received;
    if (trip > MAX_TRIP_SECONDS || held < 0 || held > trip) return;
    if (pong->sent < context->began_at) return; /* it answers an earlier sink on this port */
    if (!state->is_pinged) state->round_trip = (struct round_trip){0};
    if (state->paths && state->paths->latest)
        state->round_trip = receive_paths_take_pong(state->paths, trip, now);
    else
        round_trip_feed(&state->round_trip, trip);
    state->round_trip_at = now;
    state->is_pinged = pings->has_heard_pong = true;

    /* Of the answers by several paths, the first bounds the clock offset best. The others would
     * only add noise. */
    if (state->paths && pong->sent <= pings->newest_pong) return;
    pings->newest_pong = pong->sent;
    playout_scheduler_take_clock(&state->playout, &pong->clock, context->now);
    playout_scheduler_take_pong(&state->playout, pong, now);

    const double ping_seconds = context->settings.ping_ms / 1e3;
    if (!state->input || ping_seconds <= 0 ||
        pong->sent < pings->reported_at + REPORT_INTERVAL_SHARE * ping_seconds)
        return;
    pings->reported_at = pong->sent;
    event_post(context->events,
               event_of_ping(&state->endpoint, pong, pong->clock.wall_offset, context->now));
}

static double ping_interval(const struct ping_exchange *pings, const struct sink_context *context,
                            bool is_streaming)
{
    const struct sink_settings *settings = &context->settings;
    double interval = settings->ping_ms > 0 ? settings->ping_ms / 1e3 : INFINITY;
    const double age = pings->pinged_at - pings->started_at;
    const double backing_off = clamp(age / 2, FIRST_INTERVAL, MAX_TRIP_SECONDS);

    /* An address that has never answered may be forged, so it is pinged ever more rarely. */
    if (!pings->has_heard_pong) return is_streaming ? backing_off : INFINITY;
    if (age < EAGER_SECONDS) interval = lesser(interval, backing_off);
    if (settings->sync == SYNC_WALL_CLOCK) interval = lesser(interval, WALL_CLOCK_INTERVAL);
    if (settings->sync == SYNC_MEASURED)
        interval =
            lesser(interval, is_streaming || age < SYNC_SETTLING_SECONDS ? SYNC_INTERVAL
                                                                         : SYNC_IDLE_INTERVAL);
    return interval;
}

static double send_ping_if_due(struct ping_exchange *pings, struct sink_context *context,
                               struct session_state *state, bool is_streaming)
{
    const double now = context->now.seconds;
    if (pings->pinged_at > -INFINITY) {
        const double due = pings->pinged_at + ping_interval(pings, context, is_streaming);
        if (now < due) return due;
    }
    sink_context_send(context, &state->endpoint,
                      &(struct message){.kind = MESSAGE_SINK_PING, .ping.sent = now});
    pings->pinged_at = now;
    const double wait = pings->has_heard_pong ? 2 * state->round_trip.seconds : FIRST_INTERVAL;
    context->pongs_due_at = greater(context->pongs_due_at, now + wait);
    return now + ping_interval(pings, context, is_streaming);
}

double ping_exchange_service(struct ping_exchange *pings, struct sink_context *context,
                             struct session_state *state, double data_at)
{
    const double now = context->now.seconds;
    const bool is_streaming = state->input && now < data_at + STREAMING_SECONDS;
    const double due =
        pings->is_started ? send_ping_if_due(pings, context, state, is_streaming) : INFINITY;
    if (!is_streaming || context->settings.ping_ms <= 0) return due;
    if (now >= pings->alive_at + context->settings.ping_ms / 1e3) {
        sink_context_send(context, &state->endpoint, &(struct message){.kind = MESSAGE_ALIVE});
        pings->alive_at = now;
    }
    return lesser(due, pings->alive_at + context->settings.ping_ms / 1e3);
}
