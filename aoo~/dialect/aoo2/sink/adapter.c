#include "dialect/aoo2/sink/adapter.h"

#include "dialect/aoo2/ping.h"
#include "dialect/aoo2/sink/receive_stream.h"
#include "wire/ntp.h"

/* A silent source's session is kept until the engine has forgotten that source too. */
static const double LINGER_SECONDS = 25;

/* How often old state is expired. That only frees memory, so it need not be prompt. */
static const double HOUSEKEEPING_SECONDS = 1;

/* An incomplete block is dropped when no fragment of it has arrived for this long. */
static const double REASSEMBLY_SECONDS = 1;

/* For this long, late packets of the previous stream are ignored, so that they cannot reopen it. */
static const double LATE_PACKET_SECONDS = 1;

struct source_session {
    struct aoo2_session base;
    struct aoo2_receive_stream stream;
    int32_t previous_id;
    double previous_until;
    struct aoo2_ping_log pings;
    uint64_t ping_stamp; /* of the ping that the engine is answering */
    bool is_uninvited;
    int32_t uninvitation;
};

static void release(struct aoo2_session *base)
{
    aoo2_reassembler_clear(&((struct source_session *)base)->stream.reassembler);
}

void aoo2_sink_adapter_release(struct aoo2_sink_adapter *adapter)
{
    aoo2_session_table_expire(&adapter->sessions, INFINITY, release);
    aoo2_pending_packets_expire(&adapter->pending, INFINITY);
}

static struct source_session *find(struct aoo2_sink_adapter *adapter, const struct endpoint *source)
{
    return (struct source_session *)aoo2_session_table_find(&adapter->sessions, &source->address,
                                                            source->id);
}

static struct source_session *add(struct aoo2_sink_adapter *adapter, const struct aoo2_io *io)
{
    struct source_session *session = (struct source_session *)aoo2_session_table_add(
        &adapter->sessions, (struct aoo2_session){io->far_end, aoo2_io_seconds(io)},
        sizeof *session, release);
    if (session)
        session->stream.reassembler.used_bytes = &adapter->reassembly_bytes;
    else
        aoo2_io_report_problem(io, "source refused: 256 sources is the limit");
    return session;
}

static bool is_current(const struct source_session *session, int32_t stream_id)
{
    return session && session->stream.is_open && session->stream.id == stream_id;
}

static bool is_of_previous_stream(const struct source_session *session, const struct aoo2_io *io,
                                  int32_t stream_id)
{
    return session && session->previous_id == stream_id &&
           aoo2_io_seconds(io) < session->previous_until;
}

static void deliver_verdict(const struct aoo2_io *io, int32_t token, bool accepted)
{
    const struct invitation_message verdict = {.token = token, .accepted = accepted};
    aoo2_io_deliver(io, (struct message){.kind = MESSAGE_VERDICT, .invitation = verdict});
}

static void read_start(struct aoo2_sink_adapter *adapter, struct source_session *session,
                       const struct aoo2_io *io, const struct aoo2_packet *packet)
{
    struct aoo2_receive_stream *stream = &session->stream;
    deliver_verdict(io, packet->stream, true); /* in case the id is an invitation's token */
    if (is_current(session, packet->stream)) {
        aoo2_receive_stream_deliver_format(stream, io, packet->start.metadata);
    } else if (!is_of_previous_stream(session, io, packet->stream)) {
        session->previous_id = stream->id;
        session->previous_until =
            stream->is_open ? aoo2_io_seconds(io) + LATE_PACKET_SECONDS : -INFINITY;
        aoo2_receive_stream_open(stream, io, packet,
                                 aoo2_pending_packets_take(&adapter->pending, io, packet->stream));
    }
}

static void read_stop(struct source_session *session, const struct aoo2_io *io,
                      const struct aoo2_packet *packet)
{
    if (is_current(session, packet->stream)) {
        aoo2_receive_stream_take_stop(&session->stream, io, packet->stop_seq);
        if (session->is_uninvited) deliver_verdict(io, session->uninvitation, true);
        session->is_uninvited = false;
    } else if (!session) {
        deliver_verdict(io, packet->stream, true); /* it repeats an uninvitation's token */
    }
}

static void read_ping(struct source_session *session, const struct aoo2_io *io,
                      const struct aoo2_packet *packet)
{
    struct aoo2_receive_stream *stream = &session->stream;
    struct message message = {.kind = MESSAGE_SOURCE_PING};
    struct ping_message *ping = &message.ping;
    if (packet->verb == AOO2_SOURCE_PONG) {
        message.kind = MESSAGE_SOURCE_PONG;
        ping->received = ntp_to_wall(packet->ping.received);
        ping->answered = ntp_to_wall(packet->ping.answered);
        if (!aoo2_ping_find(&session->pings, packet->ping.sent, &ping->sent) ||
            !aoo2_clock_estimator_take_pong(&stream->estimator, ping, aoo2_io_seconds(io)))
            return;
    }
    session->ping_stamp = packet->ping.sent;
    ping->clock =
        aoo2_clock_estimator_clock(&stream->estimator, stream->description.clock.timeline);
    aoo2_io_deliver(io, message);
}

void aoo2_sink_adapter_read(struct aoo2_sink_adapter *adapter, const struct aoo2_io *io,
                            const struct aoo2_packet *packet)
{
    if (packet->is_signed) return; /* a probe from another aoo~ */
    struct source_session *session = find(adapter, &io->far_end);
    if (!session && packet->verb == AOO2_START) session = add(adapter, io);
    if (session) session->base = (struct aoo2_session){io->far_end, aoo2_io_seconds(io)};

    switch (packet->verb) {
    case AOO2_START:
        if (session) read_start(adapter, session, io, packet);
        break;
    case AOO2_DATA:
        if (is_current(session, packet->stream))
            aoo2_receive_stream_take_data(&session->stream, io, &packet->data);
        else if (!is_of_previous_stream(session, io, packet->stream))
            aoo2_pending_packets_add(&adapter->pending, io, packet);
        break;
    case AOO2_STOP: read_stop(session, io, packet); break;
    case AOO2_DECLINE: deliver_verdict(io, packet->stream, false); break;
    default:
        if (session && session->stream.is_playable) read_ping(session, io, packet);
    }
    adapter->due = lesser(adapter->due, adapter->expire_at);
    if (session) adapter->due = lesser(adapter->due, session->stream.due);
}

/* Sends an invitation or uninvitation. If the source's dialect is not known yet, it has been sent
 * in our own too, and this copy is signed. */
static void write_invitation(struct source_session *session, const struct aoo2_io *io,
                             const struct message *message)
{
    const struct invitation_message *invitation = &message->invitation;
    struct aoo2_packet packet = {AOO2_INVITE, .stream = invitation->token,
                                 .is_signed = io->far_end.address.dialect == DIALECT_AUTO,
                                 .metadata = invitation->metadata};
    if (message->kind == MESSAGE_UNINVITE) packet.verb = AOO2_UNINVITE;
    if (session) {
        session->is_uninvited = message->kind == MESSAGE_UNINVITE;
        session->uninvitation = invitation->token;
        if (session->is_uninvited) packet.stream = session->stream.id;
    }
    if (!io->far_end.address.is_group) aoo2_io_send(io, packet);
}

void aoo2_sink_adapter_write(struct aoo2_sink_adapter *adapter, const struct aoo2_io *io,
                             const struct message *message)
{
    struct source_session *session = find(adapter, &io->far_end);
    const bool is_auto = io->far_end.address.dialect == DIALECT_AUTO;
    if (is_auto) aoo2_io_send_untranslated(io->context, &io->far_end.address, message);
    if (message->kind == MESSAGE_INVITE || message->kind == MESSAGE_UNINVITE)
        write_invitation(session, io, message);
    if (is_auto || !session) return;

    switch (message->kind) {
    case MESSAGE_REQUEST:
    case MESSAGE_RECALL:
        aoo2_io_send(io, (struct aoo2_packet){.verb = AOO2_ASK_START, .is_signed = true});
        break;
    case MESSAGE_RESEND:
        if (message->resend.kind != RESEND_CUES && message->salt == session->stream.salt)
            aoo2_receive_stream_request_resend(&session->stream, io, &message->resend);
        break;
    case MESSAGE_SINK_PING: aoo2_ping_send(io, &session->pings, message->ping.sent); break;
    case MESSAGE_SINK_PONG: aoo2_ping_answer(io, session->ping_stamp, message->ping.loss); break;
    default: break;
    }
}

void aoo2_sink_adapter_forget(struct aoo2_sink_adapter *adapter,
                              const struct adapter_context *context, const struct address *from,
                              int32_t id)
{
    struct source_session *session = find(adapter, &(struct endpoint){*from, id});
    if (!session) return;
    aoo2_receive_stream_end(&session->stream,
                            &(struct aoo2_io){context, session->base.endpoint, AOO2_OSC});
    aoo2_session_table_remove(&adapter->sessions, &session->base, release);
    aoo2_session_table_expire(&adapter->sessions, context->now.seconds - LINGER_SECONDS, release);
}

static void expire(struct aoo2_sink_adapter *adapter, double now)
{
    adapter->expire_at = now + HOUSEKEEPING_SECONDS;
    aoo2_pending_packets_expire(&adapter->pending, now);
    aoo2_session_table_expire(&adapter->sessions, now - LINGER_SECONDS, release);
    for (int i = 0; i < adapter->sessions.count; i++)
        aoo2_reassembler_expire(
            &((struct source_session *)adapter->sessions.all[i])->stream.reassembler,
            now - REASSEMBLY_SECONDS);
}

double aoo2_sink_adapter_service(struct aoo2_sink_adapter *adapter,
                                 const struct adapter_context *context)
{
    const double now = context->now.seconds;
    if (now < adapter->due) return adapter->due;
    if (now >= adapter->expire_at) expire(adapter, now);
    double due =
        adapter->sessions.count + adapter->pending.count > 0 ? adapter->expire_at : INFINITY;
    for (int i = 0; i < adapter->sessions.count; i++) {
        struct source_session *session = (struct source_session *)adapter->sessions.all[i];
        if (now >= session->stream.due)
            aoo2_receive_stream_service(
                &session->stream, &(struct aoo2_io){context, session->base.endpoint, AOO2_OSC});
        due = lesser(due, session->stream.due);
    }
    return adapter->due = due;
}
