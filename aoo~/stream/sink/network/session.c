#include "stream/sink/network/session.h"

#include "base/numbers.h"
#include "stream/sink/network/input_factory.h"
#include "stream/sink/network/multipath.h"
#include "stream/sink/network/stream_input.h"

#include <stdlib.h>

/* A source without a time line has begun a new stream if it repeats its format after a pause of
 * this long plus so many blocks. */
static const double RESTART_PAUSE_SECONDS = 0.1;
enum { RESTART_PAUSE_BLOCKS = 2 };

/* A longer gap between two streams is a pause, and not reported as an xrun. */
static const double LONGEST_XRUN_SECONDS = 1;

/* See is_within_rate_limit(). The burst lets the most sources that a sink takes all begin twice. */
static const double STREAMS_PER_SECOND = 1000, UNVERIFIED_STREAMS_PER_SECOND = 500;
static const double STREAM_BURST = 2 * MAX_FAR_ENDS, FILTERS_PER_SECOND = 10;

/* Of one source. Each note of a gated source is a stream, which lives until it has been played. */
enum { MAX_STREAMS = 1024 };

struct session *session_create(struct sink_context *context, const struct endpoint *endpoint)
{
    struct session *session = calloc(1, sizeof *session);
    if (!session) return NULL;
    session->state =
        (struct session_state){.endpoint = *endpoint, .epoch = 1, .nack_credit = FIRST_NACK_CREDIT};
    playout_scheduler_init(&session->state.playout, &context->settings);
    session->heard_at = session->data_at = context->now.seconds;
    session->replace_players_at = INFINITY;
    return session;
}

void session_drop_stream(struct session *session, struct sink_context *context,
                         struct receive_stream **place, bool is_finished)
{
    struct receive_stream *stream = *place;
    if (is_finished)
        session->finished_salts[session->finished_count++ % FINISHED_SALTS] = stream->salt;
    *place = stream->older;
    session->stream_count--;
    receive_stream_destroy(stream, context);
}

void session_end_input(struct session *session, struct sink_context *context)
{
    while (session->newest) session_drop_stream(session, context, &session->newest, false);
    if (session->state.input)
        mpsc_queue_push(sink_context_commands(context), &session->state.input->end_command.link);
    session->state.input = NULL;
    session->state.resent_fragments = session->state.repaired_blocks = session->reported_repairs =
        0;
}

void session_destroy(struct session *session, struct sink_context *context)
{
    arrival_log_flush(&session->arrivals, context);
    session_end_input(session, context);
    multipath_end(&session->state, context);
    timeline_tracker_release(&session->timeline);
    free(session);
}

void session_mute(struct session *session, struct sink_context *context)
{
    while (session->newest) session_drop_stream(session, context, &session->newest, true);
}

struct receive_stream *session_find_stream(const struct session *session, int32_t salt)
{
    struct receive_stream *stream = session->newest;
    while (stream && stream->salt != salt) stream = stream->older;
    return stream;
}

bool session_has_finished(const struct session *session, int32_t salt)
{
    for (unsigned i = 0; i < session->finished_count && i < FINISHED_SALTS; i++)
        if (session->finished_salts[i] == salt) return true;
    return false;
}

static void make_newest(struct session *session, struct receive_stream *stream)
{
    struct receive_stream **place = &session->newest;
    while (*place != stream) place = &(*place)->older;
    *place = stream->older;
    stream->older = session->newest;
    session->newest = stream;
}

/* Makes this the present time line. If the session has been on it before, and left it by mistake,
 * its streams become current again. */
static void follow_timeline(struct session *session, const struct sink_context *context,
                            uint64_t id)
{
    struct session_state *state = &session->state;
    if (timeline_tracker_is(&session->timeline, id)) return;
    timeline_tracker_change(&session->timeline, id, context->now.seconds);
    state->epoch++;
    if (state->paths) state->paths->delays = (struct path_delays){0};
    playout_scheduler_new_timeline(&state->playout);
    ping_exchange_start(&session->pings, context->now.seconds);

    struct receive_stream *live = NULL;
    for (struct receive_stream *stream = session->newest; stream; stream = stream->older) {
        if (!stream->description.is_timed || stream->description.clock.timeline != id) continue;
        stream->epoch = state->epoch;
        if (!live) live = stream;
    }
    if (live) make_newest(session, live);
}

static void forget_timeline(struct session *session)
{
    if (session->timeline.is_known) session->pings = (struct ping_exchange){0};
    session->timeline.is_known = false;
}

/* The stream has brought a new block. If it is not on the present time line, and goes on sending
 * while that one is silent, the session changes to the stream's time line. */
static void note_progress(struct session *session, const struct sink_context *context,
                          struct receive_stream *stream)
{
    struct session_state *state = &session->state;
    const struct format_message *format = &stream->description;
    if (stream->epoch == state->epoch) {
        timeline_tracker_note_audio(&session->timeline, context->now.seconds);
        return;
    }
    if (!timeline_tracker_note_candidate(&session->timeline, format, stream->salt,
                                         context->now.seconds))
        return;
    if (format->is_timed) {
        if (timeline_tracker_is(&session->timeline, format->clock.timeline))
            forget_timeline(session);
        follow_timeline(session, context, format->clock.timeline);
        playout_scheduler_take_clock(&state->playout, &format->clock, context->now);
    } else {
        forget_timeline(session);
        stream->epoch = ++state->epoch;
        playout_scheduler_new_timeline(&state->playout);
        make_newest(session, stream);
    }
}

/* A simple source may use one salt for all its streams, and begin each with a format. */
static bool is_same_stream(const struct receive_stream *stream, const struct format_message *format,
                           double now)
{
    const struct format_message *known = &stream->description;
    if (!format_equal(&known->format, &format->format) || known->is_timed != format->is_timed)
        return false;
    if (format->is_timed) return known->clock.timeline == format->clock.timeline;
    const double pause =
        RESTART_PAUSE_SECONDS + RESTART_PAUSE_BLOCKS * format_block_seconds(&known->format);
    return stream->newest_seq < 0 || now < stream->newest_at + pause;
}

/* Setting a stream up takes time, most of all at a new sample rate, and a flood of formats must not
 * hold up the streams that play. Sources that have not answered a ping may be forged, and share a
 * lower limit. */
static bool is_within_rate_limit(struct session *session, struct sink_context *context,
                                 const struct format *format)
{
    const double now = context->now.seconds;
    if (!bucket_take(&session->new_streams, now, STREAMS_PER_SECOND, STREAM_BURST)) return false;
    if (!session->state.is_pinged && !bucket_take(&context->unverified_streams, now,
                                                  UNVERIFIED_STREAMS_PER_SECOND, STREAM_BURST))
        return false;
    return filter_cache_knows_rate(&context->filters, format->rate_hz) ||
           bucket_take(&context->new_filters, now, FILTERS_PER_SECOND, FILTERS_PER_SECOND);
}

/* Our sources cut a stream where their sound card loses time, and begin another after the gap. */
static void report_xrun(const struct receive_stream *before, const struct sink_context *context,
                        const struct receive_stream *after)
{
    const struct format_message *old = &before->description, *fresh = &after->description;
    if (before->extent.end != STREAM_CUT || before->epoch != after->epoch || fresh->first_seq > 0)
        return;
    const double gap =
        fresh->origin - old->origin - (double)before->extent.frames / old->format.rate_hz;
    if (gap <= 0 || gap > LONGEST_XRUN_SECONDS) return;
    const double blocks = greater(round(gap / format_block_seconds(&old->format)), 1);
    event_post(context->events,
               event_with_figures(EVENT_BLOCK_XRUN, &after->state->endpoint, &blocks, 1));
}

static struct receive_stream *begin_stream(struct session *session, struct sink_context *context,
                                           const struct message *message)
{
    struct session_state *state = &session->state;
    if (session->stream_count == MAX_STREAMS) {
        sink_context_report_problem(
            context, &state->endpoint,
            "stream dropped: at most 1024 of one source can wait to be played");
        return NULL;
    }
    if (!is_within_rate_limit(session, context, &message->format.format)) {
        sink_context_report_problem(context, &state->endpoint,
                                    "stream refused: too many new ones at once");
        return NULL;
    }
    if (!state->input) {
        if (!sink_context_may_post(context)) return NULL;
        state->input = input_factory_create(&state->endpoint, context->shared->input_state_bytes);
        if (!state->input) return NULL;
        sink_context_post_command(context, &state->input->add_command);
        multipath_post_aliases(state, context);
    }
    session->data_at = context->now.seconds;
    struct receive_stream *stream =
        receive_stream_create(state, context, message->salt, &message->format);
    if (!stream) return NULL;
    if (session->newest) report_xrun(session->newest, context, stream);
    stream->older = session->newest;
    session->newest = stream;
    session->stream_count++;
    return stream;
}

bool session_defer_format(struct session *session, const struct sink_context *context,
                          const struct message *message)
{
    if (timeline_tracker_admits_format(&session->timeline, message, context->now.seconds))
        return false;
    const struct receive_stream *known = session_find_stream(session, message->salt);
    const struct format_message *format = &message->format;
    const bool is_repeat = known && format->is_timed && known->description.is_timed &&
                           known->description.clock.timeline == format->clock.timeline;
    if (!is_repeat) timeline_tracker_hold_format(&session->timeline, message);
    ping_exchange_ping_soon(&session->pings, context->now.seconds);
    return true;
}

struct receive_stream *session_take_format(struct session *session, struct sink_context *context,
                                           const struct message *message)
{
    struct session_state *state = &session->state;
    const struct instant now = context->now;
    const struct format_message *format = &message->format;
    if (format->is_timed && session_has_finished(session, message->salt)) return NULL;
    if (format->is_timed) {
        follow_timeline(session, context, format->clock.timeline);
        playout_scheduler_take_clock(&state->playout, &format->clock, now);
        session->timeline.wall_time = format->clock.card.y + format->clock.wall_offset;
    } else {
        forget_timeline(session);
    }

    state->feedback.interval_seconds = format->feedback_seconds;
    struct receive_stream *stream = session_find_stream(session, message->salt);
    if (stream && is_same_stream(stream, format, now.seconds)) {
        stream->description.stamp_seconds = format->stamp_seconds;
    } else {
        stream = begin_stream(session, context, message);
        if (stream && format->is_timed)
            ping_exchange_ping_soon(&session->pings, context->now.seconds);
    }
    /* A format is sent together with the newest block, so it can be timed like one. It may be all
     * that arrives of a short note. */
    if (format->is_timed && !playout_scheduler_has_begun(&state->playout))
        playout_scheduler_take_packet(&state->playout, &context->settings, format->clock.card.x,
                                      now.seconds, 1 / format->clock.card.slope);
    return stream;
}

static void count_audio(struct session *session, const struct sink_context *context,
                        size_t payload_bytes)
{
    struct session_state *state = &session->state;
    session->data_at = context->now.seconds;
    rate_meter_count(&state->meter, payload_bytes + DATA_HEADER_BYTES, session->data_at);
    state->feedback.bytes += (double)payload_bytes + PACKET_COST_BYTES;
}

/* The position at which the block could be sent, for the delays of several paths. NAN if there is
 * only one path, or the block is implausible and would spoil the measurement. */
static double position_of(const struct receive_stream *stream, const struct message *message)
{
    if (!stream->state->paths || stream->epoch != stream->state->epoch) return NAN;
    const int64_t seq = receive_stream_unwrap(stream, message->data.fragment.seq);
    return seq <= stream->newest_seq ? receive_stream_send_position(stream, seq) : NAN;
}

void session_take_stream_message(struct session *session, struct sink_context *context,
                                 struct receive_stream *stream, const struct message *message,
                                 double arrived)
{
    session->state.nack_credit =
        min_int(session->state.nack_credit + NACK_CREDIT_PER_PACKET, MAX_NACK_CREDIT);
    if (message->kind == MESSAGE_EXTENT) {
        stream_input_take_extent(stream, context, &message->extent);
    } else if (message->kind == MESSAGE_CUE) {
        stream_input_take_cue(stream, context, &message->cue);
    } else if (message->kind == MESSAGE_REPAIR) {
        if (multipath_take_audio(&session->state, message, NAN, arrived))
            count_audio(session, context, message->repair.size);
        stream_input_take_repair(stream, context, &message->repair, arrived);
    } else {
        const int64_t newest_seq = stream->newest_seq;
        if (context->settings.reports_arrivals && !message->data.is_placeholder)
            arrival_log_add(&session->arrivals, context, stream, &message->data.fragment, arrived);
        stream_input_take_data(stream, context, &message->data, arrived);
        late_monitor_note(&session->lateness, stream, message->data.fragment.seq, arrived);
        if (stream->newest_seq > newest_seq) note_progress(session, context, stream);
        if (multipath_take_audio(&session->state, message, position_of(stream, message), arrived))
            count_audio(session, context, message->data.fragment.size);
    }
}

void session_take_ping(struct session *session, struct sink_context *context,
                       const struct endpoint *from, const struct message *message)
{
    const struct ping_message *ping = &message->ping;
    const bool is_admitted = timeline_tracker_admits_ping(&session->timeline, message);
    if (is_admitted) follow_timeline(session, context, ping->clock.timeline);
    if (message->kind == MESSAGE_SOURCE_PING) {
        /* If it has restarted, its answer will show that. */
        if (!is_admitted) ping_exchange_ping_soon(&session->pings, context->now.seconds);
        ping_exchange_answer(&session->pings, context, &session->state, from, ping);
    } else if (is_admitted) {
        session->timeline.wall_time = ping->answered + ping->clock.wall_offset;
        ping_exchange_take_pong(&session->pings, context, &session->state, ping);
    }
}

void session_take_check(struct session *session, struct sink_context *context,
                        const struct endpoint *from, const struct message *message)
{
    if (!session->timeline.is_known && !session->newest)
        follow_timeline(session, context, message->check.timeline);
    if (multipath_take_check(&session->state, context, from, message))
        session_move(session, context, from);
}

void session_move(struct session *session, struct sink_context *context,
                  const struct endpoint *endpoint)
{
    struct session_state *state = &session->state;
    state->endpoint = *endpoint;
    if (session->timeline.is_known) ping_exchange_start(&session->pings, context->now.seconds);
    if (state->input)
        sink_context_post_copy(context, (struct mixer_command){.kind = MIXER_MOVE_INPUT,
                                                               .input = state->input,
                                                               .endpoint = state->endpoint});
}
