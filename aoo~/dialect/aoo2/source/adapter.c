#include "dialect/aoo2/source/adapter.h"

/* The engine does not say when it has removed a sink, so an unused session expires after this. */
static const double LINGER_SECONDS = 20;

/* How often old state is expired. That only frees memory, so it need not be prompt. */
static const double HOUSEKEEPING_SECONDS = 1;

void aoo2_source_adapter_release(struct aoo2_source_adapter *adapter)
{
    aoo2_session_table_expire(&adapter->sessions, INFINITY, aoo2_sink_session_release);
}

static struct aoo2_sink_session *find(struct aoo2_source_adapter *adapter,
                                      const struct endpoint *sink)
{
    return (struct aoo2_sink_session *)aoo2_session_table_find(&adapter->sessions, &sink->address,
                                                               sink->id);
}

static struct aoo2_sink_session *find_group_of(const struct aoo2_source_adapter *adapter,
                                               const struct endpoint *sink)
{
    for (int i = 0; i < adapter->sessions.count; i++) {
        const struct endpoint *known = &adapter->sessions.all[i]->endpoint;
        if (known->address.is_group && known->address.port == sink->address.port &&
            known->id == sink->id)
            return (struct aoo2_sink_session *)adapter->sessions.all[i];
    }
    return NULL;
}

static struct aoo2_sink_session *find_or_add(struct aoo2_source_adapter *adapter,
                                             const struct aoo2_io *io)
{
    const struct aoo2_session base = {io->far_end, aoo2_io_seconds(io)};
    struct aoo2_sink_session *session = find(adapter, &io->far_end);
    if (session) {
        session->base = base;
        return session;
    }
    adapter->due = -INFINITY;
    return (struct aoo2_sink_session *)aoo2_session_table_add(
        &adapter->sessions, base, sizeof *session, aoo2_sink_session_release);
}

/* A sink that changes from AOO 2.0's dialect to ours begins with a fresh session. */
static void note_dialect(struct aoo2_sink_session *session, bool is_aoo2, double now)
{
    if (session->detector.is_aoo2 && !is_aoo2) {
        const struct aoo2_session base = session->base;
        aoo2_sink_session_release(&session->base);
        *session = (struct aoo2_sink_session){.base = base};
    }
    aoo2_detector_note_answer(&session->detector, is_aoo2, now);
}

void aoo2_source_adapter_write(struct aoo2_source_adapter *adapter, const struct aoo2_io *io,
                               const struct message *message)
{
    const struct address *to = &io->far_end.address;
    const bool is_auto = to->dialect == DIALECT_AUTO;
    struct aoo2_sink_session *session = adapter->group;
    if (!session && io->far_end.id != ANY_ID && !(is_auto && to->is_group))
        session = find_or_add(adapter, io);

    if (is_auto && !(session && session->detector.is_aoo2)) {
        aoo2_io_send_untranslated(io->context, to, message);
    } else if (session) {
        aoo2_sink_session_write(session, io, message);
        adapter->due = lesser(adapter->due, aoo2_sink_session_due(session));
    } else if (io->far_end.id == ANY_ID) {
        aoo2_io_report_problem(io, "nothing is sent: AOO 2.0 has no id *");
    }
    if (is_auto && session)
        aoo2_detector_probe_if_due(&session->detector, io, message,
                                   session->stream.description.format.rate_hz);
}

/* Returns whether the packet is from AOO 2.0, and so is to be read. */
static bool detect(struct aoo2_sink_session *session, const struct aoo2_packet *packet, double now)
{
    if (!aoo2_detector_is_evidence(&session->detector, packet)) return false;
    note_dialect(session, !packet->is_signed, now);
    return !packet->is_signed;
}

void aoo2_source_adapter_read(struct aoo2_source_adapter *adapter, struct aoo2_io *io,
                              const struct aoo2_packet *packet)
{
    const bool is_invitation = packet->verb == AOO2_INVITE || packet->verb == AOO2_UNINVITE;
    /* From another aoo~, which has sent it in our own dialect too. */
    if (is_invitation && packet->is_signed) return;
    struct aoo2_sink_session *session = find(adapter, &io->far_end);
    if (session && session->base.endpoint.address.dialect == DIALECT_AUTO) {
        if (!detect(session, packet, aoo2_io_seconds(io))) return;
        io->far_end.address.dialect = DIALECT_AUTO;
    }
    if (!session && !is_invitation) session = adapter->group = find_group_of(adapter, &io->far_end);

    if (packet->verb == AOO2_INVITE) {
        const struct invitation_message invitation = {
            packet->stream, .metadata = aoo2_io_validate_metadata(io, packet->metadata)};
        aoo2_io_deliver(io, (struct message){.kind = MESSAGE_INVITE, .invitation = invitation});
    } else if (session) {
        aoo2_sink_session_read(session, io, packet);
    } else if (packet->verb == AOO2_UNINVITE) {
        aoo2_send_stream_send_stop(&(struct aoo2_send_stream){0}, io, packet->stream);
    }
    adapter->group = NULL;
}

void aoo2_source_adapter_observe(struct aoo2_source_adapter *adapter,
                                 const struct adapter_context *context, const struct address *from,
                                 int32_t id)
{
    struct aoo2_sink_session *session = find(adapter, &(struct endpoint){*from, id});
    if (session) note_dialect(session, false, context->now.seconds);
}

double aoo2_source_adapter_service(struct aoo2_source_adapter *adapter,
                                   const struct adapter_context *context)
{
    struct aoo2_session_table *sessions = &adapter->sessions;
    const double now = context->now.seconds;
    if (now < adapter->due) return adapter->due;
    aoo2_session_table_expire(sessions, now - LINGER_SECONDS, aoo2_sink_session_release);
    double due = sessions->count > 0 ? now + HOUSEKEEPING_SECONDS : INFINITY;
    for (int i = 0; i < sessions->count; i++) {
        struct aoo2_sink_session *session = (struct aoo2_sink_session *)sessions->all[i];
        const struct aoo2_io io = {context, session->base.endpoint, AOO2_OSC};
        aoo2_sink_session_service(session, &io);
        due = lesser(due, aoo2_sink_session_due(session));
    }
    return adapter->due = due;
}
