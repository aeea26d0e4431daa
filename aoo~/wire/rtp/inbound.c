#include "wire/rtp/inbound.h"

#include "base/numbers.h"

/* A talker is forgotten a little before the engine forgets its stream. */
static const double GONE_SECONDS = 8, EVICTABLE_SECONDS = 1;

/* BYE comes by another port, and may overtake the last audio. */
static const double BYE_SECONDS = 2e-3;

static const char UNKNOWN_TYPE[] = "RTP dropped: 'rtp' or the SDP gave another payload type";
static const char PART_OF_A_FRAME[] =
    "RTP dropped: it does not have the encoding and channels that 'rtp' or the SDP gave";
static const char FILTERED[] = "RTP dropped: the SDP's source-filter shuts this sender out";
static const char TOO_MANY[] = "RTP dropped: 64 senders is the limit";

void rtp_inbound_release(struct rtp_inbound *inbound)
{
    for (int i = 0; i < inbound->talker_count; i++) talker_destroy(inbound->talkers[i]);
}

static void dismiss(struct rtp_inbound *inbound, const struct principal *principal, int index)
{
    struct talker *talker = inbound->talkers[index];
    talker_end(talker, principal);
    inbound->talkers[index] = inbound->talkers[--inbound->talker_count];
    talker_destroy(talker);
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

/* For a packet that is not wanted: whether that is only for its sender. */
static bool is_filtered(const struct rtp_reception *reception, const struct address *from)
{
    return !came_by_another_group(&reception->legs[0].group, from) ||
           (reception->is_duplicated && !came_by_another_group(&reception->legs[1].group, from));
}

void rtp_inbound_configure(struct rtp_inbound *inbound, const struct principal *principal,
                           const struct rtp_reception *reception)
{
    inbound->reception = *reception;
    if (!*inbound->cname) {
        rtcp_make_cname(inbound->cname, principal->random);
        inbound->ssrc = (uint32_t)random_next(principal->random);
    }
    for (int i = inbound->talker_count - 1; i >= 0; i--) {
        const struct talker *talker = inbound->talkers[i];
        struct rtp_payload payload;
        if (!is_wanted(reception, &talker->endpoint.address) ||
            !find_payload(reception, talker->payload.type, &payload) ||
            !rtp_payload_equal(&payload, &talker->payload))
            dismiss(inbound, principal, i);
    }
}

/* Some devices all use one SSRC, so it takes more than that to be the same one elsewhere. */
static int find_talker(const struct rtp_inbound *inbound, const struct address *from,
                       const struct rtp_packet *packet)
{
    int moved = -1;
    for (int i = 0; i < inbound->talker_count; i++) {
        const struct talker *talker = inbound->talkers[i];
        if (talker->ssrc != packet->ssrc) continue;
        if (address_equal(&talker->endpoint.address, from)) return i;
        if (talker_expects(talker, packet)) moved = i;
    }
    return moved;
}

static bool is_taken(const struct rtp_inbound *inbound, const struct endpoint *endpoint)
{
    for (int i = 0; i < inbound->talker_count; i++)
        if (endpoint_equal(&inbound->talkers[i]->endpoint, endpoint)) return true;
    return false;
}

/* One that restarts gets its id back, and with that its gain and route. */
static void make_way(struct rtp_inbound *inbound, const struct principal *principal,
                     const struct address *from)
{
    const double now = principal->now.seconds;
    for (int i = inbound->talker_count - 1; i >= 0; i--) {
        const struct talker *talker = inbound->talkers[i];
        const bool has_stopped = !talker->is_sounding || now >= talker_silent_at(talker);
        const bool is_idle =
            talker->arrivals.packets < 2 || now > talker->arrivals.last_at + EVICTABLE_SECONDS;
        if ((has_stopped && address_equal(&talker->endpoint.address, from)) ||
            (is_idle && inbound->talker_count == MAX_TALKERS))
            dismiss(inbound, principal, i);
    }
}

static bool is_about(const struct talker *talker, uint32_t ssrc, const struct address *from)
{
    return talker->ssrc == ssrc && address_has_ip_of(&talker->endpoint.address, from);
}

static struct talker *welcome(struct rtp_inbound *inbound, const struct principal *principal,
                              const struct address *from, const struct rtp_payload *payload,
                              const struct rtp_packet *packet)
{
    make_way(inbound, principal, from);
    struct endpoint endpoint = {*from, 0};
    while (is_taken(inbound, &endpoint)) endpoint.id++;
    if (inbound->talker_count == MAX_TALKERS) {
        principal->complain(principal, &endpoint, TOO_MANY);
        return NULL;
    }
    struct talker *talker = talker_create(&endpoint, payload, packet, principal);
    if (!talker) return NULL;
    for (unsigned i = 0; i < inbound->early_count && i < EARLY_REPORTS; i++) {
        const struct sender_report *report = &inbound->early_reports[i];
        if (is_about(talker, report->ssrc, &report->from) &&
            principal->now.seconds < report->arrived + GONE_SECONDS)
            talker_take_report(talker, report);
    }
    return inbound->talkers[inbound->talker_count++] = talker;
}

static enum wire_result refuse(const struct principal *principal, const struct address *from,
                               const char *reason)
{
    principal->complain(principal, &(struct endpoint){*from, 0}, reason);
    return WIRE_REFUSED;
}

enum wire_result rtp_inbound_read(struct rtp_inbound *inbound, const struct principal *principal,
                                  const struct address *from, const uint8_t *bytes, size_t size)
{
    struct rtp_packet packet;
    struct rtp_payload payload;
    if (inbound->reception.payload_count == 0 || !rtp_packet_parse(bytes, size, &packet))
        return WIRE_FOREIGN;
    if (!is_wanted(&inbound->reception, from))
        return is_filtered(&inbound->reception, from) ? refuse(principal, from, FILTERED) : WIRE_OK;
    if (packet.size == 0) return WIRE_OK;
    if (!find_payload(&inbound->reception, packet.type, &payload))
        return refuse(principal, from, UNKNOWN_TYPE);
    if (payload.codec != CODEC_PCM) return refuse(principal, from, "RTP dropped: it is Opus");
    if (packet.size % rtp_frame_bytes(&payload)) return refuse(principal, from, PART_OF_A_FRAME);

    const int index = find_talker(inbound, from, &packet);
    struct talker *talker = index < 0 ? NULL : inbound->talkers[index];
    if (talker && !rtp_payload_equal(&talker->payload, &payload)) {
        dismiss(inbound, principal, index);
        talker = NULL;
    }
    if (!talker) talker = welcome(inbound, principal, from, &payload, &packet);
    if (!talker) return WIRE_REFUSED;
    talker->endpoint.address = *from;
    talker_take_packet(talker, principal, &packet);
    return WIRE_OK;
}

/* Of all that the engine may ask for, only a format can be had. */
void rtp_inbound_write(struct rtp_inbound *inbound, const struct message *message)
{
    if (message->kind != MESSAGE_REQUEST && message->kind != MESSAGE_RECALL) return;
    for (int i = 0; i < inbound->talker_count; i++)
        if (inbound->talkers[i]->endpoint.id == message->to_id)
            inbound->talkers[i]->owes_format = true;
}

void rtp_inbound_take_rtcp(struct rtp_inbound *inbound, const struct principal *principal,
                           const struct address *from, const struct rtcp *rtcp)
{
    if (!is_wanted(&inbound->reception, from)) return;
    const double now = principal->now.seconds;
    const struct sender_report report = {*from, rtcp->ssrc, rtcp->timestamp, rtcp->ntp_time, now};
    bool is_early = rtcp->is_from_sender;
    for (int i = 0; i < inbound->talker_count; i++) {
        struct talker *talker = inbound->talkers[i];
        if (rtcp->is_from_sender && is_about(talker, rtcp->ssrc, from)) {
            talker_take_report(talker, &report);
            is_early = false;
        }
        for (int b = 0; b < rtcp->bye_count; b++)
            if (is_about(talker, rtcp->byes[b], from)) talker->ends_at = now + BYE_SECONDS;
    }
    if (is_early) inbound->early_reports[inbound->early_count++ % EARLY_REPORTS] = report;
}

/* Reports go to where the talker's come from, so one that sends none gets none. */
static double answer(const struct rtp_inbound *inbound, const struct principal *principal,
                     struct talker *talker)
{
    const double now = principal->now.seconds;
    if (!talker->has_report || talker->arrivals.packets == talker->arrivals.reported_packets)
        return INFINITY;
    if (now < talker->answer_at) return talker->answer_at;

    struct rtcp rtcp = {.ssrc = inbound->ssrc, .report_count = 1};
    struct reception_report *report = rtcp.reports;
    *report = arrivals_report(&talker->arrivals, talker->payload.rate_hz);
    report->ssrc = talker->ssrc;
    report->last_report = rtcp_short_time(talker->report.ntp_time);
    report->delay = (uint32_t)floor_int64((now - talker->report.arrived) * RTCP_DELAY_UNITS);
    talker->answer_at = rtcp_send(&rtcp, inbound->cname, principal, talker->report.from);
    return INFINITY;
}

/* A sender that has come back under a new SSRC must not be concealed over its new self. */
static bool has_successor(const struct rtp_inbound *inbound, const struct talker *talker)
{
    for (int i = 0; i < inbound->talker_count; i++) {
        const struct talker *other = inbound->talkers[i];
        if (other != talker && other->born_at >= talker->arrivals.last_at &&
            address_has_ip_of(&other->endpoint.address, &talker->endpoint.address))
            return true;
    }
    return false;
}

double rtp_inbound_service(struct rtp_inbound *inbound, const struct principal *principal)
{
    const double now = principal->now.seconds;
    double due = INFINITY;
    for (int i = inbound->talker_count - 1; i >= 0; i--) {
        struct talker *talker = inbound->talkers[i];
        const double gone_at = talker->arrivals.last_at + GONE_SECONDS;
        if (now >= gone_at) {
            dismiss(inbound, principal, i);
            continue;
        }
        const bool is_replaced = talker->is_sounding && now >= talker_silent_at(talker) &&
                                 has_successor(inbound, talker);
        if (is_replaced || now >= talker->ends_at) talker_end(talker, principal);
        due = lesser(due, lesser(talker->ends_at, gone_at));
        due = lesser(due, answer(inbound, principal, talker));
    }
    return due;
}
