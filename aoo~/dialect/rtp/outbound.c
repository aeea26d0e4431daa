#include "dialect/rtp/outbound.h"

#include "base/numbers.h"
#include "dialect/rtp/feed.h"

#include <stdlib.h>

/* We ping the engine in the listener's name. That brings the clock, and the extents of its streams;
 * and when no answer comes, the sink has been removed. */
static const double PING_SECONDS = 1;

static const double REPORT_LIFE_SECONDS = 10;

/* A lone receiver's time is answered at once, but no sooner than this after the last report. */
static const double ANSWER_SPACING_SECONDS = 0.02;

struct rtp_listener {
    struct feed feed;
    bool is_listed;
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
        bool is_owed;
    } times[RTCP_MAX_ITEMS];
};

static void destroy(struct rtp_listener *listener)
{
    feed_release(&listener->feed);
    free(listener);
}

void rtp_outbound_release(struct rtp_outbound *outbound)
{
    for (int i = 0; i < outbound->count; i++) destroy(outbound->listeners[i]);
}

static struct rtp_listener *find(const struct rtp_outbound *outbound, const struct address *address)
{
    for (int i = 0; i < outbound->count; i++)
        if (address_equal(&outbound->listeners[i]->feed.endpoint.address, address))
            return outbound->listeners[i];
    return NULL;
}

static struct rtp_listener *add(struct rtp_outbound *outbound,
                                const struct adapter_context *context,
                                const struct endpoint *endpoint)
{
    struct rtp_listener *listener =
        outbound->count < MAX_FAR_ENDS ? malloc(sizeof *listener) : NULL;
    if (!listener) return NULL;
    if (!*outbound->cname) rtcp_make_cname(outbound->cname, context->random);
    *listener = (struct rtp_listener){
        .ping_at = -INFINITY, .report_at = -INFINITY, .heard_at = -INFINITY, .pong_at = INFINITY};
    feed_init(&listener->feed, endpoint, context->random);
    return outbound->listeners[outbound->count++] = listener;
}

static struct feed *feed_of(const struct rtp_outbound *outbound, struct rtp_listener *listener)
{
    const bool is_chosen = outbound->packing.packet_seconds > 0;
    listener->feed.packing = is_chosen ? outbound->packing : RTP_DEFAULT_PACKING;
    return &listener->feed;
}

void rtp_outbound_write(struct rtp_outbound *outbound, const struct adapter_context *context,
                        const struct address *to, const struct message *message)
{
    struct rtp_listener *listener = find(outbound, to);
    if (!listener && (message->kind == MESSAGE_FORMAT || message->kind == MESSAGE_DATA))
        listener = add(outbound, context, &(struct endpoint){*to, message->to_id});
    if (!listener) return;
    if (message->kind == MESSAGE_SOURCE_PONG) {
        listener->is_listed = true;
        listener->feed.clock = message->ping.clock;
    }
    if (message->kind == MESSAGE_SOURCE_PING && listener->pong_at == INFINITY &&
        context->now.seconds < listener->heard_at + REPORT_LIFE_SECONDS) {
        listener->ping_sent = message->ping.sent;
        listener->pong_at = message->ping.sent + listener->round_trip_seconds;
    }
    if (message->kind == MESSAGE_EXTENT && message->extent.end == STREAM_CUT)
        listener->ping_at = -INFINITY;
    feed_write(feed_of(outbound, listener), context, message);
}

static void hand_in(const struct feed *feed, const struct adapter_context *context,
                    enum message_kind kind, struct ping_message ping)
{
    const int32_t id = feed->endpoint.id == ANY_ID ? 0 : feed->endpoint.id;
    const struct message message = {
        .kind = kind, .from_id = id, .is_synthesized = true, .ping = ping};
    context->deliver(context, &feed->endpoint.address, &message);
}

/* False for a copy or an overtaken report, which would pass for a long round trip. */
static bool note_time(struct rtp_listener *listener, const struct rtcp *rtcp, double now)
{
    const uint32_t time = rtcp_short_time(rtcp->reference_time);
    int i = 0;
    while (i < listener->time_count && listener->times[i].ssrc != rtcp->ssrc) i++;
    if (i < listener->time_count && (int32_t)(time - listener->times[i].time) <= 0 &&
        now < listener->times[i].arrived + RTCP_COPY_SECONDS)
        return false;
    if (i == RTCP_MAX_ITEMS) {
        for (i = 0; i < RTCP_MAX_ITEMS && listener->times[i].is_owed;) i++;
        if (i == RTCP_MAX_ITEMS) return true;
    }
    listener->time_count += i == listener->time_count;
    listener->times[i].ssrc = rtcp->ssrc;
    listener->times[i].time = time;
    listener->times[i].arrived = now;
    listener->times[i].is_owed = true;
    return true;
}

static void take_report(struct rtp_listener *listener, const struct rtcp *rtcp,
                        const struct reception_report *report, struct instant now)
{
    if (rtcp->reference_time && !note_time(listener, rtcp, now.seconds)) return;
    if (rtcp->reference_time && !listener->feed.endpoint.address.is_group)
        listener->report_at =
            lesser(listener->report_at, listener->reported_at + ANSWER_SPACING_SECONDS);
    rtcp_round_trip(report->last_report, report->delay, now, &listener->round_trip_seconds);
    const double seconds = clamp(now.seconds - listener->heard_at, 1e-6, PING_SECONDS);
    listener->loss_seconds += seconds;
    listener->loss += (report->loss - listener->loss) * seconds / listener->loss_seconds;
    listener->heard_at = now.seconds;
    listener->reporter_ssrc = rtcp->ssrc;
}

/* The audio goes on, as the patch has asked, but nobody answers pings any more. */
static void take_bye(struct rtp_listener *listener, uint32_t ssrc)
{
    if (ssrc != listener->reporter_ssrc) return;
    listener->heard_at = -INFINITY;
    listener->pong_at = INFINITY;
}

static void answer_ping(struct rtp_listener *listener, const struct adapter_context *context)
{
    const double midway = listener->ping_sent + listener->round_trip_seconds / 2;
    const struct ping_message pong = {listener->ping_sent, midway, midway, context->now.wall_offset,
                                      .loss = listener->loss};
    listener->pong_at = INFINITY;
    listener->loss_seconds = 0;
    hand_in(&listener->feed, context, MESSAGE_SINK_PONG, pong);
}

void rtp_outbound_take_rtcp(struct rtp_outbound *outbound, const struct adapter_context *context,
                            const struct address *from, const struct rtcp *rtcp)
{
    for (int i = 0; i < outbound->count; i++) {
        const struct feed *feed = &outbound->listeners[i]->feed;
        const struct address *to = &feed->endpoint.address;
        if (!to->is_group && !address_has_ip_of(to, from)) continue;
        for (int r = 0; r < rtcp->report_count; r++)
            if (rtcp->reports[r].ssrc == feed->ssrc)
                take_report(outbound->listeners[i], rtcp, &rtcp->reports[r], context->now);
        for (int b = 0; b < rtcp->bye_count; b++) take_bye(outbound->listeners[i], rtcp->byes[b]);
    }
}

static void report(const struct rtp_outbound *outbound, const struct adapter_context *context,
                   struct rtp_listener *listener)
{
    const struct feed *feed = &listener->feed;
    struct rtcp rtcp = feed_report(feed, context->now);
    for (int i = 0; i < listener->time_count; i++) {
        if (!listener->times[i].is_owed) continue;
        listener->times[i].is_owed = false;
        rtcp.answers[rtcp.answer_count++] =
            (struct time_answer){listener->times[i].ssrc, listener->times[i].time,
                                 rtcp_delay(context->now.seconds - listener->times[i].arrived)};
    }
    if (!listener->is_listed) rtcp.byes[rtcp.bye_count++] = feed->ssrc;
    struct address to = feed->endpoint.address;
    if (to.port < UINT16_MAX) to.port++;
    listener->report_at = rtcp_send(&rtcp, outbound->cname, context, to);
    listener->reported_at = context->now.seconds;
}

static double serve(const struct rtp_outbound *outbound, const struct adapter_context *context,
                    struct rtp_listener *listener)
{
    const double now = context->now.seconds;
    struct feed *feed = feed_of(outbound, listener);
    if (now >= listener->ping_at) {
        listener->ping_at = now + PING_SECONDS;
        listener->is_listed = false;
        hand_in(feed, context, MESSAGE_SINK_PING, (struct ping_message){.sent = now});
        if (feed->lacks_format) hand_in(feed, context, MESSAGE_REQUEST, (struct ping_message){0});
        feed->lacks_format = false;
    } else if (feed->sent_packets > 0 && now >= listener->report_at) {
        /* The report needs the clock as it is now. */
        hand_in(feed, context, MESSAGE_SINK_PING, (struct ping_message){.sent = now});
    }
    if (now >= listener->pong_at) answer_ping(listener, context);
    const double due = feed_send(feed, context, listener->is_listed ? now : INFINITY);
    if (feed->sent_packets > 0 && (now >= listener->report_at || !listener->is_listed))
        report(outbound, context, listener);
    const double report_at = feed->sent_packets > 0 ? listener->report_at : INFINITY;
    return lesser(lesser(due, report_at), lesser(listener->ping_at, listener->pong_at));
}

double rtp_outbound_service(struct rtp_outbound *outbound, const struct adapter_context *context)
{
    double due = INFINITY;
    for (int i = outbound->count - 1; i >= 0; i--) {
        struct rtp_listener *listener = outbound->listeners[i];
        due = lesser(due, serve(outbound, context, listener));
        if (listener->is_listed) continue;
        outbound->listeners[i] = outbound->listeners[--outbound->count];
        destroy(listener);
    }
    return due;
}

void rtp_outbound_leave(struct rtp_outbound *outbound, const struct adapter_context *context)
{
    for (int i = 0; i < outbound->count; i++) {
        struct rtp_listener *listener = outbound->listeners[i];
        listener->is_listed = false;
        if (listener->feed.sent_packets > 0) report(outbound, context, listener);
    }
}
