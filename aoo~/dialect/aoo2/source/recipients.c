#include "dialect/aoo2/source/recipients.h"

static const double FIRST_PROBE_INTERVAL = 0.05, LAST_PROBE_INTERVAL = 1;
static const double SILENT_SECONDS = 1.5; /* any kind of sink speaks once a second while it plays */
static const double ANSWER_SECONDS = 0.3;
static const double LINGER_SECONDS = 20, HOUSEKEEPING_SECONDS = 1;

void recipients_release(struct recipients *recipients)
{
    far_ends_expire(&recipients->far_ends, INFINITY, recipient_release);
}

static struct recipient *find(struct recipients *recipients, const struct endpoint *sink)
{
    return (struct recipient *)far_ends_find(&recipients->far_ends, &sink->address, sink->id);
}

static struct recipient *find_group_of(const struct recipients *recipients,
                                       const struct endpoint *sink)
{
    for (int i = 0; i < recipients->far_ends.count; i++) {
        const struct endpoint *known = &recipients->far_ends.all[i]->endpoint;
        if (known->address.is_group && known->address.port == sink->address.port &&
            known->id == sink->id)
            return (struct recipient *)recipients->far_ends.all[i];
    }
    return NULL;
}

static struct recipient *find_or_add(struct recipients *recipients, const struct talk *talk)
{
    const struct far_end far_end = {talk->far_end, talk_seconds(talk)};
    struct recipient *recipient = find(recipients, &talk->far_end);
    if (recipient) {
        recipient->far_end = far_end;
        return recipient;
    }
    recipients->due = -INFINITY;
    return (struct recipient *)far_ends_add(&recipients->far_ends, far_end, sizeof *recipient,
                                            recipient_release);
}

static void hear(struct recipient *recipient, bool is_aoo2, double now)
{
    if (recipient->detection.is_aoo2 && !is_aoo2) {
        const struct far_end far_end = recipient->far_end;
        recipient_release(&recipient->far_end);
        *recipient = (struct recipient){.far_end = far_end};
    }
    recipient->detection = (struct detection){
        is_aoo2, .has_begun = true, .probe_at = now + SILENT_SECONDS, .has_been_heard = true};
}

/* An empty block of an unknown stream. A sink of the dialect that it is in asks for the format,
 * and shows the patch nothing; any other sink ignores it, and so does ours if it is signed. */
static void send_probe(const struct recipient *recipient, const struct talk *talk, int32_t salt)
{
    if (recipient->detection.is_aoo2) {
        const struct message empty = {MESSAGE_DATA, talk->far_end.id, talk->context->id, salt ^ 1,
                                      .data.measured_rate_hz =
                                          max_int(recipient->feed.description.format.rate_hz, 1)};
        talk_pass_on(talk->context, &talk->far_end.address, &empty);
    } else {
        const struct talk in_osc = {talk->context, talk->far_end, AOO2_OSC};
        talk_send(&in_osc,
                  (struct aoo2_packet){.verb = AOO2_DATA, .stream = salt ^ 1, .is_signed = true});
    }
}

/* Probes go along with audio, so a source that sends nothing does not probe. */
static void probe_if_due(struct recipient *recipient, const struct talk *talk,
                         const struct message *message)
{
    struct detection *detection = &recipient->detection;
    const double now = talk_seconds(talk);
    detection->has_begun |= message->kind == MESSAGE_FORMAT;
    if (now < detection->probe_at || !detection->has_begun ||
        (message->kind != MESSAGE_DATA && message->kind != MESSAGE_FORMAT))
        return;

    /* AOO 2.0 is silent between streams, and prints a line for a probe. */
    if (detection->is_aoo2 && detection->has_been_heard && message->kind == MESSAGE_FORMAT) {
        detection->has_been_heard = false;
        detection->probe_at = now + ANSWER_SECONDS;
        return;
    }
    send_probe(recipient, talk, message->salt);
    detection->interval = clamp(2 * detection->interval, FIRST_PROBE_INTERVAL, LAST_PROBE_INTERVAL);
    detection->probe_at = now + detection->interval;
}

void recipients_write(struct recipients *recipients, const struct talk *talk,
                      const struct message *message)
{
    const struct address *to = &talk->far_end.address;
    const bool is_auto = to->dialect == DIALECT_AUTO;
    struct recipient *recipient = recipients->group;
    if (!recipient && talk->far_end.id != ANY_ID && !(is_auto && to->is_group))
        recipient = find_or_add(recipients, talk);

    if (is_auto && !(recipient && recipient->detection.is_aoo2)) {
        talk_pass_on(talk->context, to, message);
    } else if (recipient) {
        recipient_write(recipient, talk, message);
        recipients->due = lesser(recipients->due, recipient_due(recipient));
    } else if (talk->far_end.id == ANY_ID) {
        talk_complain(talk, "nothing is sent: AOO 2.0 has no id *");
    }
    if (is_auto && recipient) probe_if_due(recipient, talk, message);
}

/* Returns whether the packet is to be read. Only a first word proves a dialect: the rest may be
 * the last of an exchange with a sink that has since been found to be one of ours. */
static bool detect(struct recipient *recipient, const struct aoo2_packet *packet, double now)
{
    const bool is_first_word = packet->verb == AOO2_ASK_START || packet->verb == AOO2_INVITE;
    if (!recipient->detection.is_aoo2 && !is_first_word) return false;
    hear(recipient, !packet->is_signed, now);
    return !packet->is_signed;
}

void recipients_read(struct recipients *recipients, struct talk *talk,
                     const struct aoo2_packet *packet)
{
    const bool is_petition = packet->verb == AOO2_INVITE || packet->verb == AOO2_UNINVITE;
    if (is_petition && packet->is_signed) return; /* it has come in our own dialect too */
    struct recipient *recipient = find(recipients, &talk->far_end);
    if (recipient && recipient->far_end.endpoint.address.dialect == DIALECT_AUTO) {
        if (!detect(recipient, packet, talk_seconds(talk))) return;
        talk->far_end.address.dialect = DIALECT_AUTO;
    }
    if (!recipient && !is_petition)
        recipient = recipients->group = find_group_of(recipients, &talk->far_end);

    if (packet->verb == AOO2_INVITE) {
        const struct invitation_message invitation = {
            packet->stream, .metadata = talk_vet_metadata(talk, packet->metadata)};
        talk_hand_in(talk, (struct message){.kind = MESSAGE_INVITE, .invitation = invitation});
    } else if (recipient) {
        recipient_read(recipient, talk, packet);
    } else if (packet->verb == AOO2_UNINVITE) {
        feed_send_stop(&(struct feed){0}, talk, packet->stream);
    }
    recipients->group = NULL;
}

void recipients_overhear(struct recipients *recipients, const struct adapter_context *context,
                         const struct address *from, int32_t id)
{
    struct recipient *recipient = find(recipients, &(struct endpoint){*from, id});
    if (recipient) hear(recipient, false, context->now.seconds);
}

double recipients_service(struct recipients *recipients, const struct adapter_context *context)
{
    struct far_ends *far_ends = &recipients->far_ends;
    const double now = context->now.seconds;
    if (now < recipients->due) return recipients->due;
    far_ends_expire(far_ends, now - LINGER_SECONDS, recipient_release);
    double due = far_ends->count > 0 ? now + HOUSEKEEPING_SECONDS : INFINITY;
    for (int i = 0; i < far_ends->count; i++) {
        struct recipient *recipient = (struct recipient *)far_ends->all[i];
        const struct talk talk = {context, recipient->far_end.endpoint, AOO2_OSC};
        recipient_service(recipient, &talk);
        due = lesser(due, recipient_due(recipient));
    }
    return recipients->due = due;
}
