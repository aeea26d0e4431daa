#include "dialect/aoo2/source/session.h"

#include "wire/aoo2/codecs.h"
#include "wire/ntp.h"

/* Two streams overlap for a moment when one replaces the other. If only another stream has data for
 * longer than this, we are sending the wrong one, and request the format. */
static const double OVERLAP_SECONDS = 0.1;

/* How often request_cues() is repeated, in case the engine has forgotten the sink meanwhile. */
static const double CUE_REQUEST_SECONDS = 2;

/* How long an accepted invitation waits for a real stream, before an empty one stands in for it;
 * and how long that lasts, so that the sink has time to answer a ping. */
static const double STREAM_WAIT_SECONDS = 0.05, EMPTY_STREAM_SECONDS = 0.6;

/* It carries no audio, so any valid rate and block size would do. */
static const struct format EMPTY_FORMAT = {CODEC_NULL, .channels = 1, .rate_hz = 48000,
                                           .block_frames = 64};

void aoo2_sink_session_release(struct aoo2_session *base)
{
    aoo2_send_stream_close(&((struct aoo2_sink_session *)base)->stream);
}

/* The engine tells invitations and uninvitations apart by their tokens. The stream's id was the
 * token of the invitation, so the uninvitation needs another. */
static int32_t token_for_leaving(int32_t stream_id)
{
    return stream_id ^ INT32_MAX;
}

static void write_format(struct aoo2_sink_session *session, const struct aoo2_io *io,
                         const struct message *message)
{
    struct aoo2_send_stream *stream = &session->stream;
    bool accepts = session->acceptance == ACCEPTANCE_DUE;
    if (!aoo2_send_stream_carries(stream, message->salt)) {
        if (stream->is_open && message->salt == session->previous_salt &&
            !session->is_being_answered)
            return;
        accepts &= stream->id != session->token; /* the sink would take it for the old stream */
        session->previous_salt = stream->salt;
        session->wants_first_cues = session->wants_cue_request = true;
        session->data_at = aoo2_io_seconds(io);
        aoo2_send_stream_open(stream, io, message);
    }
    if (accepts) stream->id = session->token;
    session->acceptance = ACCEPTANCE_NONE;
    session->wants_format = false;
    aoo2_send_stream_send_start(stream, io, &message->format);
}

static void write_data(struct aoo2_sink_session *session, const struct aoo2_io *io,
                       const struct message *message)
{
    const double now = aoo2_io_seconds(io);
    if (aoo2_send_stream_carries(&session->stream, message->salt))
        aoo2_send_stream_send_data(&session->stream, io, &message->data);
    else if (now > session->data_at + OVERLAP_SECONDS)
        session->wants_format = true;
    else
        return;
    session->data_at = now;
}

static void write_verdict(struct aoo2_sink_session *session, const struct aoo2_io *io,
                          const struct invitation_message *verdict)
{
    if (session->is_leaving && verdict->token == token_for_leaving(session->leaving_id)) {
        if (verdict->accepted)
            aoo2_send_stream_send_stop(&session->stream, io, session->leaving_id);
    } else if (!verdict->accepted) {
        aoo2_io_send(io, (struct aoo2_packet){.verb = AOO2_DECLINE, .stream = verdict->token});
    } else {
        if (session->acceptance != ACCEPTANCE_DUE)
            session->acceptance_at = aoo2_io_seconds(io) + STREAM_WAIT_SECONDS;
        session->acceptance = ACCEPTANCE_DUE;
        session->token = verdict->token;
        session->wants_format = true;
    }
}

void aoo2_sink_session_write(struct aoo2_sink_session *session, const struct aoo2_io *io,
                             const struct message *message)
{
    struct aoo2_send_stream *stream = &session->stream;
    switch (message->kind) {
    case MESSAGE_FORMAT: write_format(session, io, message); break;
    case MESSAGE_DATA: write_data(session, io, message); break;
    case MESSAGE_CUE:
        if (aoo2_send_stream_carries(stream, message->salt))
            aoo2_send_stream_take_cue(stream, io, &message->cue);
        break;
    case MESSAGE_EXTENT:
        if (aoo2_send_stream_carries(stream, message->salt))
            aoo2_send_stream_take_extent(stream, io, &message->extent);
        break;
    case MESSAGE_VERDICT: write_verdict(session, io, &message->invitation); return;
    case MESSAGE_SOURCE_PING: aoo2_ping_send(io, &session->pings, message->ping.sent); break;
    case MESSAGE_SOURCE_PONG:
        stream->description.clock = message->ping.clock;
        aoo2_ping_answer(io, session->ping_stamp, 0);
        break;
    default: break;
    }
    session->wants_cue_request |=
        !session->has_requested_cues ||
        aoo2_io_seconds(io) > session->cues_requested_at + CUE_REQUEST_SECONDS;
}

static void ask(struct aoo2_sink_session *session, const struct aoo2_io *io, enum message_kind kind)
{
    session->is_being_answered = true;
    aoo2_io_deliver(io, (struct message){.kind = kind});
    session->is_being_answered = false;
}

static void read_pong(const struct aoo2_sink_session *session, const struct aoo2_io *io,
                      const struct aoo2_ping *theirs)
{
    const double wall_offset = io->context->now.wall_offset;
    struct ping_message pong = {
        .received = ntp_to_wall(theirs->received) - wall_offset,
        .answered = ntp_to_wall(theirs->answered) - wall_offset,
        .wall_offset = wall_offset,
        .loss = theirs->loss > 0 ? lesser(theirs->loss, 1) : 0,
    };
    if (aoo2_ping_find(&session->pings, theirs->sent, &pong.sent))
        aoo2_io_deliver(io, (struct message){.kind = MESSAGE_SINK_PONG, .ping = pong});
}

void aoo2_sink_session_read(struct aoo2_sink_session *session, const struct aoo2_io *io,
                            const struct aoo2_packet *packet)
{
    struct aoo2_send_stream *stream = &session->stream;
    const bool is_about_stream = stream->is_open && stream->id == packet->stream;
    switch (packet->verb) {
    case AOO2_ASK_START: ask(session, io, MESSAGE_REQUEST); break;
    case AOO2_RESEND:
        if (is_about_stream) aoo2_send_stream_resend(stream, io, &packet->resend);
        break;
    case AOO2_SINK_PING:
        session->ping_stamp = packet->ping.sent;
        ask(session, io, MESSAGE_SINK_PING);
        break;
    case AOO2_SINK_PONG: read_pong(session, io, &packet->ping); break;
    case AOO2_UNINVITE:
        if (stream->id != packet->stream) {
            aoo2_send_stream_send_stop(stream, io, packet->stream);
            break;
        }
        session->is_leaving = true;
        session->leaving_id = packet->stream;
        aoo2_io_deliver(io,
                        (struct message){.kind = MESSAGE_UNINVITE,
                                         .invitation.token = token_for_leaving(packet->stream)});
        break;
    case AOO2_ASK_STOP:
        if (!is_about_stream || aoo2_send_stream_is_over(stream))
            aoo2_send_stream_send_stop(stream, io, packet->stream);
        break;
    default: break;
    }
}

/* The engine sends no cues or extents to a sink until that has used one of our additions to the
 * protocol. A request for cues is one, so it is made in the sink's name. It also fetches the cues
 * that were held back. */
static void request_cues(struct aoo2_sink_session *session, const struct aoo2_io *io)
{
    const struct aoo2_send_stream *stream = &session->stream;
    struct resend_item items[AOO2_FIRST_CUES] = {{INT32_MAX, ALL_FRAGMENTS}};
    int count = 0;
    for (int i = 0; session->wants_first_cues && i < AOO2_FIRST_CUES; i++)
        if (!(stream->first_cues >> i & 1))
            items[count++] = (struct resend_item){stream->description.first_cue + i, ALL_FRAGMENTS};
    const struct resend_message resend = {RESEND_CUES, max_int(count, 1), items};
    session->wants_cue_request = session->wants_first_cues = false;
    session->has_requested_cues = true;
    session->cues_requested_at = aoo2_io_seconds(io);
    aoo2_io_deliver(
        io, (struct message){.kind = MESSAGE_RESEND, .salt = stream->salt, .resend = resend});
}

/* While the gate is closed there is no stream with which to accept an invitation. And without a
 * stream, the sink would not answer the pings that validate its address. So it is sent an empty
 * stream, which the second call stops. */
static void accept_without_audio(struct aoo2_sink_session *session, const struct aoo2_io *io)
{
    struct aoo2_send_stream *stream = &session->stream;
    if (session->acceptance == ACCEPTANCE_BY_EMPTY_STREAM) {
        session->acceptance = ACCEPTANCE_NONE;
        aoo2_send_stream_send_stop(stream, io, stream->id);
        return;
    }
    const struct aoo2_start start = {.format_id = aoo2_format_id(&EMPTY_FORMAT),
                                     .format = EMPTY_FORMAT,
                                     .stamp = aoo2_io_stamp(io, aoo2_io_seconds(io))};
    aoo2_send_stream_close(stream);
    stream->id = session->token;
    session->acceptance = ACCEPTANCE_BY_EMPTY_STREAM;
    session->acceptance_at = aoo2_io_seconds(io) + EMPTY_STREAM_SECONDS;
    aoo2_io_send(io,
                 (struct aoo2_packet){.verb = AOO2_START, .stream = stream->id, .start = start});
}

double aoo2_sink_session_due(const struct aoo2_sink_session *session)
{
    if (session->wants_format || session->wants_cue_request) return -INFINITY;
    return session->acceptance == ACCEPTANCE_NONE ? INFINITY : session->acceptance_at;
}

void aoo2_sink_session_service(struct aoo2_sink_session *session, const struct aoo2_io *io)
{
    if (session->wants_format) ask(session, io, MESSAGE_REQUEST);
    session->wants_format = false;
    if (session->wants_cue_request) request_cues(session, io);
    if (aoo2_io_seconds(io) >= aoo2_sink_session_due(session)) accept_without_audio(session, io);
    aoo2_section_store_expire(&session->stream.sections, aoo2_io_seconds(io));
}
