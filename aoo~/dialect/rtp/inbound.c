#include "dialect/rtp/inbound.h"

#include "base/numbers.h"

#include <stdio.h>

/* A silent sender is removed after the first time, a little before the engine forgets its stream.
 * After the second, it may be removed to make room in a full table. */
static const double GONE_SECONDS = 8, EVICTABLE_SECONDS = 1;

/* A new sender that has no stream yet keeps its id for this long. */
static const double OPENING_SECONDS = 0.15;

/* BYE comes by another port and may overtake the last audio, so the stream ends this much later. If
 * the other leg is still live, it gets the longer time to show that it goes on. */
static const double BYE_SECONDS = 2e-3, ONE_LEG_BYE_SECONDS = 0.15;

/* A sender has moved when its old address has been silent for the first time. A leg is reported as
 * lost when no duplicate has come for the second. */
static const double MOVED_SECONDS = 0.25, LOST_LEG_SECONDS = 2;

/* A packet from a new address belongs to a known sender if its number is within this many of the
 * last. The legs of a redundant stream may be much further apart. */
enum { NEAR_PACKETS = 100, NEAR_LEG_PACKETS = LOGGED_PACKETS };

/* Bounds the memory of the packets that wait in all burst pacers together. */
enum { MOST_WAITING_BYTES = 32 << 20 };

static const char UNKNOWN_TYPE[] = "RTP dropped: 'rtp' or the SDP gave another payload type";
static const char FILTERED[] = "RTP dropped: the SDP's source-filter shuts this sender out";
static const char ONE_LEG[] = "RTP comes by only one of its two legs; check the other network";
static const char TOO_MANY[] = "RTP dropped: 64 senders is the limit";

void rtp_inbound_release(struct rtp_inbound *inbound)
{
    for (int i = 0; i < inbound->sender_count; i++) remote_sender_destroy(inbound->senders[i]);
}

static void remove_sender(struct rtp_inbound *inbound, const struct adapter_context *context,
                          int index)
{
    struct remote_sender *sender = inbound->senders[index];
    remote_sender_end(sender, context);
    inbound->senders[index] = inbound->senders[--inbound->sender_count];
    remote_sender_destroy(sender);
}

static bool find_payload(const struct rtp_reception *reception, int type, struct rtp_payload *found)
{
    for (int i = 0; i < reception->payload_count; i++) {
        *found = reception->payloads[i];
        if (found->type == type) return true;
        if (found->type != RTP_ANY_TYPE) continue;
        found->type = type;
        if (type >= RTP_FIRST_DYNAMIC_TYPE || rtp_static_payload(type, found)) return true;
    }
    return false;
}

/* Streams on one port, for several objects, may differ only in their group. */
static bool came_by_another_group(const struct address *group, const struct address *from)
{
    return group->is_group && memcmp(from->group, (uint8_t[IP_BYTES]){0}, IP_BYTES) != 0 &&
           memcmp(from->group, group->ip, IP_BYTES) != 0;
}

static bool is_on_leg(const struct rtp_leg *leg, const struct address *from)
{
    if (came_by_another_group(&leg->group, from)) return false;
    for (int i = 0; i < leg->sender_count; i++)
        if (memcmp(leg->senders[i].ip, from->ip, IP_BYTES) == 0) return !leg->excludes;
    return leg->excludes || leg->sender_count == 0;
}

static bool is_wanted(const struct rtp_reception *reception, const struct address *from)
{
    return reception->payload_count > 0 &&
           (is_on_leg(&reception->legs[0], from) ||
            (reception->is_duplicated && is_on_leg(&reception->legs[1], from)));
}

/* For a packet that is not wanted: whether the source filter refused it. If not, it was sent to
 * another group. */
static bool is_filtered(const struct rtp_reception *reception, const struct address *from)
{
    return !came_by_another_group(&reception->legs[0].group, from) ||
           (reception->is_duplicated && !came_by_another_group(&reception->legs[1].group, from));
}

void rtp_inbound_configure(struct rtp_inbound *inbound, const struct adapter_context *context,
                           const struct rtp_reception *reception)
{
    inbound->reception = *reception;
    for (int i = inbound->sender_count - 1; i >= 0; i--) {
        struct remote_sender *sender = inbound->senders[i];
        struct rtp_payload payload;
        if (!is_wanted(reception, &sender->endpoint.address) ||
            !find_payload(reception, sender->filter.payload.type, &payload) ||
            !rtp_payload_equal(&payload, &sender->filter.payload)) {
            receiver_report_bye(&inbound->identity, context, sender);
            remove_sender(inbound, context, i);
        }
    }

    /* An SSRC that has said BYE is not used again. */
    if (inbound->sender_count > 0) return;
    rtcp_make_cname(inbound->identity.cname, context->random);
    inbound->identity.ssrc = (uint32_t)random_next(context->random);
}

/* Returns its index, or -1. Some devices all use the same SSRC, so a packet from a new address also
 * has to continue the numbers of a known sender. */
static int find_sender(const struct rtp_inbound *inbound, const struct address *from,
                       const struct rtp_packet *packet)
{
    const bool has_legs = inbound->reception.is_duplicated;
    int moved = -1;
    for (int i = 0; i < inbound->sender_count; i++) {
        const struct remote_sender *sender = inbound->senders[i];
        if (sender_addresses_contain(&sender->addresses, from, packet->ssrc)) return i;
        if ((has_legs || sender_addresses_contain_ssrc(&sender->addresses, packet->ssrc)) &&
            packet_log_is_near(&sender->filter.log, packet,
                               has_legs ? NEAR_LEG_PACKETS : NEAR_PACKETS,
                               sender->filter.payload.rate_hz))
            moved = i;
    }
    return moved;
}

static bool is_endpoint_in_use(const struct rtp_inbound *inbound, const struct endpoint *endpoint)
{
    for (int i = 0; i < inbound->sender_count; i++)
        if (endpoint_equal(&inbound->senders[i]->endpoint, endpoint)) return true;
    return false;
}

/* Makes way for a new sender at this address. A sender that restarts thereby gets its old id back,
 * and with that its gain and route. */
static void remove_stopped_senders(struct rtp_inbound *inbound,
                                   const struct adapter_context *context,
                                   const struct address *from)
{
    const double now = context->now.seconds;
    for (int i = inbound->sender_count - 1; i >= 0; i--) {
        const struct remote_sender *sender = inbound->senders[i];
        const bool is_opening = !sender->has_audio && now < sender->heard_at + OPENING_SECONDS;
        const bool has_stopped =
            !is_opening && (!sender->has_stream || now >= remote_sender_silent_at(sender));
        const bool is_idle =
            sender->stats.packets < 2 || now > sender->heard_at + EVICTABLE_SECONDS;
        const bool is_replaced = has_stopped && address_equal(&sender->endpoint.address, from);
        if (is_replaced && sender->has_audio) replaced_senders_add(&inbound->replaced, sender, now);
        if (is_replaced || (is_idle && inbound->sender_count == MAX_REMOTE_SENDERS))
            remove_sender(inbound, context, i);
    }
}

static struct remote_sender *add_sender(struct rtp_inbound *inbound,
                                        const struct adapter_context *context,
                                        const struct address *from,
                                        const struct rtp_payload *payload,
                                        const struct rtp_packet *packet)
{
    remove_stopped_senders(inbound, context, from);
    struct endpoint endpoint = {*from, 0};
    while (is_endpoint_in_use(inbound, &endpoint)) endpoint.id++;
    if (inbound->sender_count == MAX_REMOTE_SENDERS) {
        context->report_problem(context, &endpoint, TOO_MANY);
        return NULL;
    }
    struct remote_sender *sender = remote_sender_create(&endpoint, payload, context->now.seconds);
    if (!sender) return NULL;
    for (unsigned i = 0; i < inbound->early_count && i < RTP_EARLY_REPORTS; i++) {
        const struct rtcp_sender_report *report = &inbound->early_reports[i];
        if (report->ssrc == packet->ssrc && address_has_ip_of(&report->from, from) &&
            context->now.seconds < report->arrived + GONE_SECONDS)
            remote_sender_take_report(sender, report);
    }
    return inbound->senders[inbound->sender_count++] = sender;
}

static enum wire_result refuse(const struct adapter_context *context, const struct address *from,
                               const char *reason)
{
    context->report_problem(context, &(struct endpoint){*from, 0}, reason);
    return WIRE_REFUSED;
}

static const char *keep_problem(struct rtp_inbound *inbound, const char *text)
{
    for (int i = 0; i < RTP_KEPT_PROBLEMS; i++)
        if (strcmp(inbound->problems[i], text) == 0) return inbound->problems[i];
    char *kept = inbound->problems[inbound->problem_count++ % RTP_KEPT_PROBLEMS];
    (void)snprintf(kept, PAYLOAD_PROBLEM_BYTES, "%s", text);
    return kept;
}

static const char *problem_of_type(struct rtp_inbound *inbound, int type)
{
    if (!*rtp_static_codec(type)) return UNKNOWN_TYPE;
    char text[PAYLOAD_PROBLEM_BYTES];
    (void)snprintf(text, sizeof text, "%s; the sender's is %d, which means %s%s", UNKNOWN_TYPE,
                   type, rtp_static_codec(type),
                   type == 0 ? " (mu-law, ffmpeg's default without -c:a)" : "");
    return keep_problem(inbound, text);
}

static void take_packet(struct rtp_inbound *inbound, const struct adapter_context *context,
                        struct remote_sender *sender, const struct address *from,
                        const struct rtp_packet *packet)
{
    const double now = context->now.seconds;
    const bool has_legs = inbound->reception.is_duplicated;
    const struct sender_address *entry =
        sender_addresses_note(&sender->addresses, from, packet->ssrc, now);

    /* The source keeps its first address, and with that its gain and route, whichever leg brings
     * the packet. */
    if (!has_legs && (address_equal(&sender->endpoint.address, from) ||
                      !sender_addresses_are_live(&sender->addresses, &sender->endpoint.address,
                                                 now - MOVED_SECONDS)))
        sender->endpoint.address = *from;
    if (now > sender->heard_at + MOVED_SECONDS) sender->duplicate_at = now;
    if (remote_sender_take_packet(sender, context, packet) && !entry->has_sent_bye)
        sender->ends_at = INFINITY;

    if (*sender->filter.check.problem)
        context->report_problem(context, &sender->endpoint,
                                keep_problem(inbound, sender->filter.check.problem));
    if (has_legs && now > sender->duplicate_at + LOST_LEG_SECONDS)
        context->report_problem(context, &sender->endpoint, ONE_LEG);
}

enum wire_result rtp_inbound_read(struct rtp_inbound *inbound,
                                  const struct adapter_context *context, const struct address *from,
                                  const uint8_t *bytes, size_t size)
{
    struct rtp_packet packet;
    struct rtp_payload payload;
    if (inbound->reception.payload_count == 0 || !rtp_packet_parse(bytes, size, &packet))
        return WIRE_FOREIGN;
    if (!is_wanted(&inbound->reception, from))
        return is_filtered(&inbound->reception, from) ? refuse(context, from, FILTERED) : WIRE_OK;
    if (packet.size == 0) return WIRE_OK;
    if (!find_payload(&inbound->reception, packet.type, &payload))
        return refuse(context, from, problem_of_type(inbound, packet.type));

    const int index = find_sender(inbound, from, &packet);
    if (index < 0 && replaced_senders_sent(&inbound->replaced, from, &packet, context->now.seconds))
        return WIRE_OK;
    struct remote_sender *sender = index < 0 ? NULL : inbound->senders[index];
    if (sender && !rtp_payload_equal(&sender->filter.payload, &payload)) {
        remove_sender(inbound, context, index);
        sender = NULL;
    }
    if (!sender) sender = add_sender(inbound, context, from, &payload, &packet);
    if (!sender) return WIRE_REFUSED;
    take_packet(inbound, context, sender, from, &packet);
    return WIRE_OK;
}

/* RTP has no requests, so only a request for the format can be served, by the adapter itself. */
void rtp_inbound_write(struct rtp_inbound *inbound, const struct message *message)
{
    if (message->kind != MESSAGE_REQUEST && message->kind != MESSAGE_RECALL) return;
    for (int i = 0; i < inbound->sender_count; i++)
        if (inbound->senders[i]->endpoint.id == message->to_id)
            inbound->senders[i]->must_send_format = true;
}

static void take_bye(struct remote_sender *sender, const struct address *from, uint32_t ssrc,
                     double now)
{
    struct sender_address *entry = sender_addresses_find_host(&sender->addresses, from, ssrc);
    if (!entry) return;
    entry->has_sent_bye = true;
    const bool may_go_on =
        sender_addresses_are_live(&sender->addresses, NULL, now - ONE_LEG_BYE_SECONDS);
    sender->ends_at = now + (may_go_on ? ONE_LEG_BYE_SECONDS : BYE_SECONDS);
}

void rtp_inbound_take_rtcp(struct rtp_inbound *inbound, const struct adapter_context *context,
                           const struct address *from, const struct rtcp *rtcp)
{
    if (!is_wanted(&inbound->reception, from)) return;
    const double now = context->now.seconds;
    const struct rtcp_sender_report report = {*from, rtcp->ssrc, rtcp->timestamp, rtcp->ntp_time,
                                              now};
    bool is_early = rtcp->is_from_sender;
    for (int i = 0; i < inbound->sender_count; i++) {
        struct remote_sender *sender = inbound->senders[i];
        if (rtcp->is_from_sender &&
            sender_addresses_find_host(&sender->addresses, from, rtcp->ssrc)) {
            if (remote_sender_is_new_report(sender, &report)) {
                remote_sender_take_report(sender, &report);
                receiver_report_take_answer(&inbound->identity, context, sender, rtcp);
            }
            is_early = false;
        }
        for (int b = 0; b < rtcp->bye_count; b++) take_bye(sender, from, rtcp->byes[b], now);
    }
    if (is_early) inbound->early_reports[inbound->early_count++ % RTP_EARLY_REPORTS] = report;
}

/* Whether the sender has restarted under a new SSRC. Its old stream must then end, or its
 * concealment would sound over the new one. */
static bool has_successor(const struct rtp_inbound *inbound, const struct remote_sender *sender)
{
    for (int i = 0; i < inbound->sender_count; i++) {
        const struct remote_sender *other = inbound->senders[i];
        if (other != sender && other->created_at >= sender->stats.last_at &&
            address_has_ip_of(&other->endpoint.address, &sender->endpoint.address))
            return true;
    }
    return false;
}

double rtp_inbound_service(struct rtp_inbound *inbound, const struct adapter_context *context)
{
    const double now = context->now.seconds;
    double due = INFINITY;
    size_t waiting_bytes = 0;
    for (int i = inbound->sender_count - 1; i >= 0; i--) {
        struct remote_sender *sender = inbound->senders[i];
        waiting_bytes += sender->filter.waiting_bytes;
        if (waiting_bytes > MOST_WAITING_BYTES) input_filter_stop_pacing(&sender->filter);
        const double gone_at = sender->heard_at + GONE_SECONDS;
        due = lesser(due, remote_sender_service(sender, context));
        if (now >= gone_at) {
            remove_sender(inbound, context, i);
            continue;
        }
        const bool is_replaced = sender->has_stream && now >= remote_sender_silent_at(sender) &&
                                 has_successor(inbound, sender);
        const double ends_at = sender->filter.waiting.first ? INFINITY : sender->ends_at;
        if (is_replaced || now >= ends_at) remote_sender_end(sender, context);
        due = lesser(due, now >= ends_at ? gone_at : lesser(ends_at, gone_at));
        due = lesser(due, receiver_report_service(&inbound->identity, context, sender));
    }
    return due;
}

void rtp_inbound_leave(struct rtp_inbound *inbound, const struct adapter_context *context)
{
    for (int i = 0; i < inbound->sender_count; i++)
        receiver_report_bye(&inbound->identity, context, inbound->senders[i]);
}
