#include "dialect/rtp/receiver_report.h"

#include "base/numbers.h"
#include "dialect/rtp/rtcp_send.h"
#include "wire/ntp.h"

/* The clock offset needs the fastest of several round trips. So a sender that answers is asked
 * again after this part of the time for which we have known it, within these limits. */
static const double AGE_PARTS = 4, FIRST_INTERVAL_SECONDS = 0.02, ANSWERED_INTERVAL_SECONDS = 0.25;

static void send_report(const struct rtcp_identity *identity, const struct adapter_context *context,
                        struct remote_sender *sender, bool is_last)
{
    const struct instant now = context->now;
    struct rtcp rtcp = {.ssrc = identity->ssrc, .report_count = sender->stats.packets > 0};
    struct reception_report *report = rtcp.reports;
    *report = reception_stats_report(&sender->stats, sender->filter.payload.rate_hz);
    report->ssrc = sender->report.ssrc;
    report->last_report = rtcp_short_time(sender->report.ntp_time);
    report->delay = rtcp_delay(now.seconds - sender->report.arrived);
    if (is_last)
        rtcp.byes[rtcp.bye_count++] = identity->ssrc;
    else
        rtcp.reference_time = ntp_from_wall(now.seconds + now.wall_offset);
    sender->next_report_at = rtcp_send(&rtcp, identity->cname, context, sender->report.from);
}

double receiver_report_service(const struct rtcp_identity *identity,
                               const struct adapter_context *context, struct remote_sender *sender)
{
    if (!sender->has_report || sender->stats.packets == sender->stats.reported_packets)
        return INFINITY;
    if (context->now.seconds < sender->next_report_at) return sender->next_report_at;
    send_report(identity, context, sender, false);
    return INFINITY;
}

void receiver_report_bye(const struct rtcp_identity *identity,
                         const struct adapter_context *context, struct remote_sender *sender)
{
    if (sender->has_report) send_report(identity, context, sender, true);
}

void receiver_report_take_answer(const struct rtcp_identity *identity,
                                 const struct adapter_context *context,
                                 struct remote_sender *sender, const struct rtcp *rtcp)
{
    for (int i = 0; i < rtcp->answer_count; i++) {
        const struct rtcp_time_answer *answer = &rtcp->answers[i];
        double seconds;
        if (answer->ssrc != identity->ssrc ||
            !rtcp_round_trip(answer->time, answer->delay, context->now, &seconds))
            continue;
        remote_sender_take_round_trip(sender, context, seconds);
        const double now = context->now.seconds;
        const double interval = clamp((now - sender->created_at) / AGE_PARTS,
                                      FIRST_INTERVAL_SECONDS, ANSWERED_INTERVAL_SECONDS);
        sender->next_report_at = lesser(sender->next_report_at, now - seconds + interval);
    }
}
