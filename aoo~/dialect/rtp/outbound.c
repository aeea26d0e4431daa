#include "dialect/rtp/outbound.h"

#include "base/numbers.h"
#include "dialect/rtp/packetizer.h"
#include "dialect/rtp/rtcp_send.h"

#include <stdlib.h>

/* The adapter pings the engine this often, as if it were the destination. The answer brings the
 * source's clock and the extents of its streams. If none comes, the sink has been removed. */
static const double PING_SECONDS = 1;

/* The engine's pings are answered for this long after the destination's last report. */
static const double REPORT_LIFE_SECONDS = 10;

/* The reference time of a unicast receiver is answered at once, but no sooner than this after our
 * last report. */
static const double ANSWER_SPACING_SECONDS = 0.02;

/* Each report counts towards the mean loss by the time since the last. This least weight avoids a
 * division by 0. */
static const double LEAST_WEIGHT_SECONDS = 1e-6;

struct rtp_destination {
    struct packetizer packetizer;
    bool is_listed; /* among the source's sinks: the engine has answered the last ping */
    double ping_at, report_at, reported_at;

    /* What its reports said, with which we answer the engine's pings in its name. */
    double heard_at, round_trip_seconds, loss;
    double loss_seconds; /* the time that `loss` stands for, since the last answer */
    double ping_sent, pong_at;
    uint32_t reporter_ssrc;

    /* Each receiver's newest time, which the next report answers. A group has many. */
    int time_count;
    struct {
        uint32_t ssrc, time;
        double arrived;
        bool needs_answer;
    } times[RTCP_MAX_ITEMS];
};

static void destroy(struct rtp_destination *destination)
{
    packetizer_release(&destination->packetizer);
    free(destination);
}

void rtp_outbound_release(struct rtp_outbound *outbound)
{
    for (int i = 0; i < outbound->count; i++) destroy(outbound->destinations[i]);
}

void rtp_outbound_configure(struct rtp_outbound *outbound, struct rtp_packing packing)
{
    outbound->has_packing = packing.packet_seconds > 0;
    outbound->packing = packing;
}

static struct rtp_destination *find(const struct rtp_outbound *outbound,
                                    const struct address *address)
{
    for (int i = 0; i < outbound->count; i++)
        if (address_equal(&outbound->destinations[i]->packetizer.endpoint.address, address))
            return outbound->destinations[i];
    return NULL;
}

static struct rtp_destination *add(struct rtp_outbound *outbound,
                                   const struct adapter_context *context,
                                   const struct endpoint *endpoint)
{
    struct rtp_destination *destination =
        outbound->count < MAX_FAR_ENDS ? malloc(sizeof *destination) : NULL;
    if (!destination) return NULL;
    if (!*outbound->cname) rtcp_make_cname(outbound->cname, context->random);
    *destination = (struct rtp_destination){
        .ping_at = -INFINITY, .report_at = -INFINITY, .heard_at = -INFINITY, .pong_at = INFINITY};
    packetizer_init(&destination->packetizer, endpoint, context->random);
    return outbound->destinations[outbound->count++] = destination;
}

static struct packetizer *packetizer_of(const struct rtp_outbound *outbound,
                                        struct rtp_destination *destination)
{
    destination->packetizer.packing =
        outbound->has_packing ? outbound->packing : RTP_DEFAULT_PACKING;
    return &destination->packetizer;
}

void rtp_outbound_write(struct rtp_outbound *outbound, const struct adapter_context *context,
                        const struct address *to, const struct message *message)
{
    struct rtp_destination *destination = find(outbound, to);
    if (!destination && (message->kind == MESSAGE_FORMAT || message->kind == MESSAGE_DATA))
        destination = add(outbound, context, &(struct endpoint){*to, message->to_id});
    if (!destination) return;
    if (message->kind == MESSAGE_SOURCE_PONG) {
        destination->is_listed = true;
        destination->packetizer.clock = message->ping.clock;
    }
    if (message->kind == MESSAGE_SOURCE_PING && destination->pong_at == INFINITY &&
        context->now.seconds < destination->heard_at + REPORT_LIFE_SECONDS) {
        destination->ping_sent = message->ping.sent;
        destination->pong_at = message->ping.sent + destination->round_trip_seconds;
    }
    if (message->kind == MESSAGE_EXTENT && message->extent.end == STREAM_CUT)
        destination->ping_at = -INFINITY;
    packetizer_write(packetizer_of(outbound, destination), context, message);
}

static void deliver(const struct packetizer *packetizer, const struct adapter_context *context,
                    enum message_kind kind, struct ping_message ping)
{
    const int32_t id = packetizer->endpoint.id == ANY_ID ? 0 : packetizer->endpoint.id;
    const struct message message = {
        .kind = kind, .from_id = id, .is_synthesized = true, .ping = ping};
    context->deliver(context, &packetizer->endpoint.address, &message);
}

/* False for a duplicate or an overtaken report, which would be mistaken for a long round trip. */
static bool note_time(struct rtp_destination *destination, const struct rtcp *rtcp, double now)
{
    const uint32_t time = rtcp_short_time(rtcp->reference_time);
    int i = 0;
    while (i < destination->time_count && destination->times[i].ssrc != rtcp->ssrc) i++;
    if (i < destination->time_count && (int32_t)(time - destination->times[i].time) <= 0 &&
        now < destination->times[i].arrived + RTCP_COPY_SECONDS)
        return false;
    if (i == RTCP_MAX_ITEMS) {
        for (i = 0; i < RTCP_MAX_ITEMS && destination->times[i].needs_answer;) i++;
        if (i == RTCP_MAX_ITEMS) return true;
    }
    destination->time_count += i == destination->time_count;
    destination->times[i].ssrc = rtcp->ssrc;
    destination->times[i].time = time;
    destination->times[i].arrived = now;
    destination->times[i].needs_answer = true;
    return true;
}

static void take_report(struct rtp_destination *destination, const struct rtcp *rtcp,
                        const struct reception_report *report, struct instant now)
{
    if (rtcp->reference_time && !note_time(destination, rtcp, now.seconds)) return;
    if (rtcp->reference_time && !destination->packetizer.endpoint.address.is_group)
        destination->report_at =
            lesser(destination->report_at, destination->reported_at + ANSWER_SPACING_SECONDS);
    rtcp_round_trip(report->last_report, report->delay, now, &destination->round_trip_seconds);
    const double seconds =
        clamp(now.seconds - destination->heard_at, LEAST_WEIGHT_SECONDS, PING_SECONDS);
    destination->loss_seconds += seconds;
    destination->loss += (report->loss - destination->loss) * seconds / destination->loss_seconds;
    destination->heard_at = now.seconds;
    destination->reporter_ssrc = rtcp->ssrc;
}

/* The audio goes on, since the host has not removed the sink, but the engine's pings are no longer
 * answered. */
static void take_bye(struct rtp_destination *destination, uint32_t ssrc)
{
    if (ssrc != destination->reporter_ssrc) return;
    destination->heard_at = -INFINITY;
    destination->pong_at = INFINITY;
}

static void answer_ping(struct rtp_destination *destination, const struct adapter_context *context)
{
    const double midway = destination->ping_sent + destination->round_trip_seconds / 2;
    const struct ping_message pong = {destination->ping_sent, midway, midway,
                                      context->now.wall_offset, .loss = destination->loss};
    destination->pong_at = INFINITY;
    destination->loss_seconds = 0;
    deliver(&destination->packetizer, context, MESSAGE_SINK_PONG, pong);
}

void rtp_outbound_take_rtcp(struct rtp_outbound *outbound, const struct adapter_context *context,
                            const struct address *from, const struct rtcp *rtcp)
{
    for (int i = 0; i < outbound->count; i++) {
        const struct packetizer *packetizer = &outbound->destinations[i]->packetizer;
        const struct address *to = &packetizer->endpoint.address;
        if (!to->is_group && !address_has_ip_of(to, from)) continue;
        for (int r = 0; r < rtcp->report_count; r++)
            if (rtcp->reports[r].ssrc == packetizer->ssrc)
                take_report(outbound->destinations[i], rtcp, &rtcp->reports[r], context->now);
        for (int b = 0; b < rtcp->bye_count; b++)
            take_bye(outbound->destinations[i], rtcp->byes[b]);
    }
}

static void report(const struct rtp_outbound *outbound, const struct adapter_context *context,
                   struct rtp_destination *destination)
{
    const struct packetizer *packetizer = &destination->packetizer;
    struct rtcp rtcp = packetizer_report(packetizer, context->now);
    for (int i = 0; i < destination->time_count; i++) {
        if (!destination->times[i].needs_answer) continue;
        destination->times[i].needs_answer = false;
        rtcp.answers[rtcp.answer_count++] = (struct rtcp_time_answer){
            destination->times[i].ssrc, destination->times[i].time,
            rtcp_delay(context->now.seconds - destination->times[i].arrived)};
    }
    if (!destination->is_listed) rtcp.byes[rtcp.bye_count++] = packetizer->ssrc;
    struct address to = packetizer->endpoint.address;
    if (to.port < UINT16_MAX) to.port++;
    destination->report_at = rtcp_send(&rtcp, outbound->cname, context, to);
    destination->reported_at = context->now.seconds;
}

static double serve(const struct rtp_outbound *outbound, const struct adapter_context *context,
                    struct rtp_destination *destination)
{
    const double now = context->now.seconds;
    struct packetizer *packetizer = packetizer_of(outbound, destination);
    if (now >= destination->ping_at) {
        destination->ping_at = now + PING_SECONDS;
        destination->is_listed = false;
        deliver(packetizer, context, MESSAGE_SINK_PING, (struct ping_message){.sent = now});
        if (packetizer->lacks_format)
            deliver(packetizer, context, MESSAGE_REQUEST, (struct ping_message){0});
        packetizer->lacks_format = false;
    } else if (packetizer->sent_packets > 0 && now >= destination->report_at) {
        /* The report needs the clock as it is now. */
        deliver(packetizer, context, MESSAGE_SINK_PING, (struct ping_message){.sent = now});
    }
    if (now >= destination->pong_at) answer_ping(destination, context);
    const double due =
        packetizer_send(packetizer, context, destination->is_listed ? now : INFINITY);
    if (packetizer->sent_packets > 0 && (now >= destination->report_at || !destination->is_listed))
        report(outbound, context, destination);
    const double report_at = packetizer->sent_packets > 0 ? destination->report_at : INFINITY;
    return lesser(lesser(due, report_at), lesser(destination->ping_at, destination->pong_at));
}

double rtp_outbound_service(struct rtp_outbound *outbound, const struct adapter_context *context)
{
    double due = INFINITY;
    for (int i = outbound->count - 1; i >= 0; i--) {
        struct rtp_destination *destination = outbound->destinations[i];
        due = lesser(due, serve(outbound, context, destination));
        if (destination->is_listed) continue;
        outbound->destinations[i] = outbound->destinations[--outbound->count];
        destroy(destination);
    }
    return due;
}

void rtp_outbound_leave(struct rtp_outbound *outbound, const struct adapter_context *context)
{
    for (int i = 0; i < outbound->count; i++) {
        struct rtp_destination *destination = outbound->destinations[i];
        destination->is_listed = false;
        if (destination->packetizer.sent_packets > 0) report(outbound, context, destination);
    }
}
