#include "dialect/aoo2/sink/suppliers.h"

#include "dialect/aoo2/sink/influx.h"
#include "wire/ntp.h"

static const double LINGER_SECONDS = 25; /* the engine has forgotten it by then */
static const double HOUSEKEEPING_SECONDS = 1, JOINING_SECONDS = 1, STRAGGLER_SECONDS = 1;

struct supplier {
    struct far_end far_end;
    struct influx influx;
    int32_t previous_id;
    double previous_until;
    struct ping_log pings;
    uint64_t ping_stamp; /* while the engine answers it */
    bool is_uninvited;
    int32_t uninvitation;
};

static void release(struct far_end *far_end)
{
    joiner_clear(&((struct supplier *)far_end)->influx.joiner);
}

void suppliers_release(struct suppliers *suppliers)
{
    far_ends_expire(&suppliers->far_ends, INFINITY, release);
    early_expire(&suppliers->early, INFINITY);
}

static struct supplier *find(struct suppliers *suppliers, const struct endpoint *source)
{
    return (struct supplier *)far_ends_find(&suppliers->far_ends, &source->address, source->id);
}

static struct supplier *add(struct suppliers *suppliers, const struct talk *talk)
{
    struct supplier *supplier = (struct supplier *)far_ends_add(
        &suppliers->far_ends, (struct far_end){talk->far_end, talk_seconds(talk)}, sizeof *supplier,
        release);
    if (supplier)
        supplier->influx.joiner.used_bytes = &suppliers->joining_bytes;
    else
        talk_complain(talk, "source refused: 256 sources is the limit");
    return supplier;
}

static bool is_current(const struct supplier *supplier, int32_t stream)
{
    return supplier && supplier->influx.is_open && supplier->influx.id == stream;
}

static bool is_straggler(const struct supplier *supplier, const struct talk *talk, int32_t stream)
{
    return supplier && supplier->previous_id == stream &&
           talk_seconds(talk) < supplier->previous_until;
}

static void hand_in_verdict(const struct talk *talk, int32_t token, bool accepted)
{
    const struct invitation_message verdict = {.token = token, .accepted = accepted};
    talk_hand_in(talk, (struct message){.kind = MESSAGE_VERDICT, .invitation = verdict});
}

static void read_start(struct suppliers *suppliers, struct supplier *supplier,
                       const struct talk *talk, const struct aoo2_packet *packet)
{
    struct influx *influx = &supplier->influx;
    hand_in_verdict(talk, packet->stream, true); /* in case the id is an invitation's token */
    if (is_current(supplier, packet->stream)) {
        influx_describe(influx, talk, packet->start.metadata);
    } else if (!is_straggler(supplier, talk, packet->stream)) {
        supplier->previous_id = influx->id;
        supplier->previous_until =
            influx->is_open ? talk_seconds(talk) + STRAGGLER_SECONDS : -INFINITY;
        influx_open(influx, talk, packet, early_take(&suppliers->early, talk, packet->stream));
    }
}

static void read_stop(struct supplier *supplier, const struct talk *talk,
                      const struct aoo2_packet *packet)
{
    if (is_current(supplier, packet->stream)) {
        influx_take_stop(&supplier->influx, talk, packet->stop_seq);
        if (supplier->is_uninvited) hand_in_verdict(talk, supplier->uninvitation, true);
        supplier->is_uninvited = false;
    } else if (!supplier) {
        hand_in_verdict(talk, packet->stream, true); /* it repeats an uninvitation's token */
    }
}

static void read_ping(struct supplier *supplier, const struct talk *talk,
                      const struct aoo2_packet *packet)
{
    struct influx *influx = &supplier->influx;
    struct message message = {.kind = MESSAGE_SOURCE_PING};
    struct ping_message *ping = &message.ping;
    if (packet->verb == AOO2_SOURCE_PONG) {
        message.kind = MESSAGE_SOURCE_PONG;
        ping->received = ntp_to_wall(packet->ping.received);
        ping->answered = ntp_to_wall(packet->ping.answered);
        if (!ping_log_find(&supplier->pings, packet->ping.sent, &ping->sent) ||
            !timing_take_pong(&influx->timing, ping, talk_seconds(talk)))
            return;
    }
    supplier->ping_stamp = packet->ping.sent;
    ping->clock = timing_clock(&influx->timing, influx->description.clock.timeline);
    talk_hand_in(talk, message);
}

void suppliers_read(struct suppliers *suppliers, const struct talk *talk,
                    const struct aoo2_packet *packet)
{
    if (packet->is_signed) return; /* a probe from one of ours */
    struct supplier *supplier = find(suppliers, &talk->far_end);
    if (!supplier && packet->verb == AOO2_START) supplier = add(suppliers, talk);
    if (supplier) supplier->far_end = (struct far_end){talk->far_end, talk_seconds(talk)};

    switch (packet->verb) {
    case AOO2_START:
        if (supplier) read_start(suppliers, supplier, talk, packet);
        break;
    case AOO2_DATA:
        if (is_current(supplier, packet->stream))
            influx_take_data(&supplier->influx, talk, &packet->data);
        else if (!is_straggler(supplier, talk, packet->stream))
            early_add(&suppliers->early, talk, packet);
        break;
    case AOO2_STOP: read_stop(supplier, talk, packet); break;
    case AOO2_DECLINE: hand_in_verdict(talk, packet->stream, false); break;
    default:
        if (supplier && supplier->influx.is_playable) read_ping(supplier, talk, packet);
    }
    suppliers->due = lesser(suppliers->due, suppliers->tidy_at);
    if (supplier) suppliers->due = lesser(suppliers->due, supplier->influx.due);
}

/* To a source of unknown kind a petition goes in both dialects. */
static void write_petition(struct supplier *supplier, const struct talk *talk,
                           const struct message *message)
{
    const struct invitation_message *invitation = &message->invitation;
    struct aoo2_packet packet = {AOO2_INVITE, .stream = invitation->token,
                                 .is_signed = talk->far_end.address.dialect == DIALECT_AUTO,
                                 .metadata = invitation->metadata};
    if (message->kind == MESSAGE_UNINVITE) packet.verb = AOO2_UNINVITE;
    if (supplier) {
        supplier->is_uninvited = message->kind == MESSAGE_UNINVITE;
        supplier->uninvitation = invitation->token;
        if (supplier->is_uninvited) packet.stream = supplier->influx.id;
    }
    if (!talk->far_end.address.is_group) talk_send(talk, packet);
}

void suppliers_write(struct suppliers *suppliers, const struct talk *talk,
                     const struct message *message)
{
    struct supplier *supplier = find(suppliers, &talk->far_end);
    const bool is_auto = talk->far_end.address.dialect == DIALECT_AUTO;
    if (is_auto) talk_pass_on(talk->context, &talk->far_end.address, message);
    if (message->kind == MESSAGE_INVITE || message->kind == MESSAGE_UNINVITE)
        write_petition(supplier, talk, message);
    if (is_auto || !supplier) return;

    switch (message->kind) {
    case MESSAGE_REQUEST:
    case MESSAGE_RECALL:
        talk_send(talk, (struct aoo2_packet){.verb = AOO2_ASK_START, .is_signed = true});
        break;
    case MESSAGE_RESEND:
        if (message->resend.kind != RESEND_CUES && message->salt == supplier->influx.salt)
            influx_ask_again(&supplier->influx, talk, &message->resend);
        break;
    case MESSAGE_SINK_PING: talk_ping(talk, &supplier->pings, message->ping.sent); break;
    case MESSAGE_SINK_PONG: talk_pong(talk, supplier->ping_stamp, message->ping.loss); break;
    default: break;
    }
}

void suppliers_forget(struct suppliers *suppliers, const struct adapter_context *context,
                      const struct address *from, int32_t id)
{
    struct supplier *supplier = find(suppliers, &(struct endpoint){*from, id});
    if (!supplier) return;
    influx_end(&supplier->influx, &(struct talk){context, supplier->far_end.endpoint, AOO2_OSC});
    supplier->far_end.used_at = -INFINITY;
    far_ends_expire(&suppliers->far_ends, context->now.seconds - LINGER_SECONDS, release);
}

static void tidy(struct suppliers *suppliers, double now)
{
    suppliers->tidy_at = now + HOUSEKEEPING_SECONDS;
    early_expire(&suppliers->early, now);
    far_ends_expire(&suppliers->far_ends, now - LINGER_SECONDS, release);
    for (int i = 0; i < suppliers->far_ends.count; i++)
        joiner_expire(&((struct supplier *)suppliers->far_ends.all[i])->influx.joiner,
                      now - JOINING_SECONDS);
}

double suppliers_service(struct suppliers *suppliers, const struct adapter_context *context)
{
    const double now = context->now.seconds;
    if (now < suppliers->due) return suppliers->due;
    if (now >= suppliers->tidy_at) tidy(suppliers, now);
    double due =
        suppliers->far_ends.count + suppliers->early.count > 0 ? suppliers->tidy_at : INFINITY;
    for (int i = 0; i < suppliers->far_ends.count; i++) {
        struct supplier *supplier = (struct supplier *)suppliers->far_ends.all[i];
        if (now >= supplier->influx.due)
            influx_service(&supplier->influx,
                           &(struct talk){context, supplier->far_end.endpoint, AOO2_OSC});
        due = lesser(due, supplier->influx.due);
    }
    return suppliers->due = due;
}
