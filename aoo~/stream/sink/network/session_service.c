#include "stream/sink/network/session_service.h"

#include "base/numbers.h"
#include "dsp/ramp.h"
#include "stream/sink/network/multipath.h"
#include "stream/sink/network/stream_nacks.h"

/* Without audio for this long, a source is removed from the mixer; without any message, its session
 * ends. It is ten pings at their default rate. */
static const double GONE_SECONDS = 10;

/* A stream is kept this long after its end should have been played, for a player that lags and for
 * late cues. */
static const double LINGER_SECONDS = 1;

/* The longest waits between two calls of session_service(), with streams and without. */
static const double HOUSEKEEPING_SECONDS = 0.25, IDLE_HOUSEKEEPING_SECONDS = 1;

/* Resent blocks are summed over this time, so that heavy loss makes no flood of events. */
static const double REPORT_SECONDS = 0.1;

/* Players are replaced no more often than this, so that each has faded in before it fades out. */
static const double REPLACE_INTERVAL = 5 * FADE_SECONDS;

/* The longest delay among the streams that go on. All of those are given it, so that streams that
 * run side by side, such as channels at different rates, stay aligned. A stream that has been
 * replaced by one that follows on from it does not count. */
static double open_delay_seconds(const struct session *session)
{
    double longest = 0;
    for (const struct receive_stream *stream = session->newest; stream; stream = stream->older) {
        const bool is_running =
            stream->extent.end == STREAM_GOES_ON && stream->epoch == session->state.epoch;
        if (is_running) longest = greater(longest, receive_stream_delay_seconds(stream));
        if (stream->description.follows_on) break;
    }
    return longest;
}

static void place_streams(struct session *session, struct sink_context *context)
{
    struct session_state *state = &session->state;
    if (!state->playout.has_changed) return;
    state->playout.has_changed = false;
    state->open_delay_seconds = open_delay_seconds(session);
    const double need = playout_scheduler_check_sync_range(&state->playout, &context->settings,
                                                           context->common_latency_seconds);
    if (need > 0 && state->input)
        event_post(context->events, event_with_figures(EVENT_LATENCY_NEEDED, &state->endpoint,
                                                       &(double){1e3 * need}, 1));
    for (struct receive_stream *stream = session->newest; stream; stream = stream->older)
        receive_stream_place(stream, context);
}

void session_replace_players(struct session *session)
{
    session->replace_players_at = session->players_replaced_at + REPLACE_INTERVAL;
    session->due = -INFINITY;
}

static void replace_players_if_due(struct session *session, struct sink_context *context,
                                   double now)
{
    if (now < session->replace_players_at) return;
    session->replace_players_at = INFINITY;
    session->players_replaced_at = now;
    playout_scheduler_check_sync_range(&session->state.playout, &context->settings,
                                       context->common_latency_seconds);
    session->state.playout.reported_need_seconds = 0;
    for (struct receive_stream *stream = session->newest; stream; stream = stream->older)
        receive_stream_replace_player(stream, context);
    session->state.playout.has_changed = true;
}

/* Drops the streams that are over, and sends the resend requests of the others. The newest stream
 * is kept unless it has said that it ends, since it may only have paused. */
static double serve_streams(struct session *session, struct sink_context *context, double now)
{
    double due = INFINITY;
    for (struct receive_stream **place = &session->newest, *stream; (stream = *place);) {
        const bool has_ended = stream->extent.end != STREAM_GOES_ON;
        if ((has_ended || stream != session->newest) &&
            now > receive_stream_played_out_at(stream) + LINGER_SECONDS) {
            session_drop_stream(session, context, place, has_ended);
            continue;
        }
        due = lesser(due, stream_nacks_service(stream, context));
        place = &stream->older;
    }
    return due;
}

static void report_repairs(struct session *session, const struct sink_context *context, double now)
{
    const double count = session->state.repaired_blocks - session->reported_repairs;
    if (count == 0 || now < session->repairs_reported_at + REPORT_SECONDS) return;
    session->reported_repairs += count;
    session->repairs_reported_at = now;
    event_post(context->events,
               event_with_figures(EVENT_BLOCK_RESENT, &session->state.endpoint, &count, 1));
}

/* A recorder keeps a source that pauses, so that no other is taken for it. */
static bool has_gone_quiet(const struct session *session, const struct sink_context *context)
{
    const double now = context->now.seconds;
    const double since = context->shared->is_recording ? session->heard_at : session->data_at;
    return now >= since + GONE_SECONDS &&
           (!session->newest ||
            now > receive_stream_played_out_at(session->newest) + LINGER_SECONDS);
}

bool session_service(struct session *session, struct sink_context *context)
{
    struct session_state *state = &session->state;
    const double now = context->now.seconds;
    if (state->input && has_gone_quiet(session, context)) session_end_input(session, context);
    if (!state->input && now > session->heard_at + GONE_SECONDS) return false;
    if (state->input && context->shared->is_recording)
        atomic_store(&state->input->heard_at, session->heard_at);

    replace_players_if_due(session, context, now);
    if (session->replace_players_at == INFINITY) place_streams(session, context);
    report_repairs(session, context, now);
    multipath_expire(state, context);
    if (session->newest)
        feedback_sender_service(&state->feedback, context, &state->endpoint,
                                session->newest->placement.buffer_seconds,
                                state->paths ? &state->paths->delays : NULL);
    double due = lesser(serve_streams(session, context, now), session->replace_players_at);
    due = lesser(due, ping_exchange_service(&session->pings, context, state, session->data_at));
    if (session->arrivals.batch)
        due = lesser(due, arrival_log_service(&session->arrivals, context));
    if (state->input && now < session->data_at + GONE_SECONDS)
        due = lesser(due, session->data_at + GONE_SECONDS);
    session->due =
        lesser(due, now + (session->newest ? HOUSEKEEPING_SECONDS : IDLE_HOUSEKEEPING_SECONDS));
    return true;
}
