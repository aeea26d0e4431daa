#include "stream/sink/network/dispatcher.h"

#include "stream/sink/network/multipath.h"

#include <stdlib.h>

/* A source that has answered a ping this recently is known to understand MESSAGE_RECALL. */
static const double RECALL_SECONDS = 2;

/* What is known about the message that is being handled. */
struct dispatch {
    struct sink_context *context;
    struct pending_packets *pending;
    struct session *session; /* NULL for an unknown source */
    const struct endpoint *from;
};

/* Gives the stream the packets that have waited for its format. `stream` is NULL if it is not to be
 * played. */
static void replay_pending(const struct dispatch *dispatch, const struct endpoint *from,
                           struct receive_stream *stream, int32_t salt)
{
    struct sink_context *context = dispatch->context;
    struct fifo waiting = pending_packets_take(dispatch->pending, from, salt);
    for (struct pending_packet *packet; (packet = (struct pending_packet *)fifo_pop(&waiting));
         free(packet))
        if (stream)
            session_take_stream_message(dispatch->session, context, stream, &packet->message,
                                        packet->arrived);
    if (!stream)
        pending_packets_refuse(dispatch->pending, from, salt, dispatch->context->now.seconds);
}

static void take_format(const struct dispatch *dispatch, const struct message *message)
{
    struct sink_context *context = dispatch->context;
    struct session *session = dispatch->session;
    struct receive_stream *stream = session ? session_take_format(session, context, message) : NULL;
    replay_pending(dispatch, dispatch->from, stream, message->salt);

    /* Packets may also wait under the addresses of the other paths. Each counts for its own path.
     */
    struct receive_paths *paths = stream ? session->state.paths : NULL;
    if (!paths) return;
    struct receive_path *own = paths->latest;
    for (paths->latest = paths->all; paths->latest < paths->all + MAX_SINK_PATHS; paths->latest++)
        if (paths->latest->is_used)
            replay_pending(dispatch, &(struct endpoint){paths->latest->address, dispatch->from->id},
                           stream, message->salt);
    paths->latest = own;
}

static void take_stream_message(const struct dispatch *dispatch, const struct message *message)
{
    struct sink_context *context = dispatch->context;
    struct session *session = dispatch->session;
    const double now = dispatch->context->now.seconds;
    struct message *format =
        session ? timeline_tracker_take_format(&session->timeline, message->salt, now) : NULL;
    if (format) take_format(dispatch, format);
    free(format);

    struct receive_stream *stream = session ? session_find_stream(session, message->salt) : NULL;
    if (stream)
        session_take_stream_message(session, context, stream, message, now);
    else if (!session || !session_has_finished(session, message->salt))
        pending_packets_add(dispatch->pending, dispatch->context, dispatch->from, message,
                            session && session->timeline.is_known &&
                                now < session->state.round_trip_at + RECALL_SECONDS);
}

void dispatcher_take(struct sink_context *context, struct session_table *table,
                     struct pending_packets *pending, const struct endpoint *from,
                     const struct message *message)
{
    struct session *session =
        session_table_identify(table, context, from, message, context->now.seconds);
    const bool introduces = message->kind == MESSAGE_FORMAT ||
                            message->kind == MESSAGE_SOURCE_PING || message->kind == MESSAGE_CHECK;
    if (!session && introduces)
        session = session_table_add(table, context, from, message->kind == MESSAGE_FORMAT);
    if (session) {
        session->due = -INFINITY;
        multipath_note_message(&session->state, context, from, message);
    }

    const struct dispatch dispatch = {context, pending, session, from};
    switch (message->kind) {
    case MESSAGE_FORMAT:
        if (!session || !session_defer_format(session, context, message))
            take_format(&dispatch, message);
        break;
    case MESSAGE_SOURCE_PING:
    case MESSAGE_SOURCE_PONG:
        if (session) session_take_ping(session, context, from, message);
        break;
    case MESSAGE_CHECK:
        if (session) session_take_check(session, context, from, message);
        break;
    case MESSAGE_VERDICT: break;
    default: take_stream_message(&dispatch, message);
    }
}
