#include "dialect/rtp/receiver_report.h"

#include "wire/ntp.h"

static void send_report(const struct reporter *reporter, const struct adapter_context *context,
                        struct talker *talker, bool is_last)
{
    const struct instant now = context->now;
    struct rtcp rtcp = {.ssrc = reporter->ssrc, .report_count = talker->arrivals.packets > 0};
    struct reception_report *report = rtcp.reports;
    *report = arrivals_report(&talker->arrivals, talker->ingress.payload.rate_hz);
    report->ssrc = talker->report.ssrc;
    report->last_report = rtcp_short_time(talker->report.ntp_time);
    report->delay = rtcp_delay(now.seconds - talker->report.arrived);
    if (is_last)
        rtcp.byes[rtcp.bye_count++] = reporter->ssrc;
    else
        rtcp.reference_time = ntp_from_wall(now.seconds + now.wall_offset);
    talker->answer_at = rtcp_send(&rtcp, reporter->cname, context, talker->report.from);
}

double receiver_report_service(const struct reporter *reporter,
                               const struct adapter_context *context, struct talker *talker)
{
    if (!talker->has_report || talker->arrivals.packets == talker->arrivals.reported_packets)
        return INFINITY;
    if (context->now.seconds < talker->answer_at) return talker->answer_at;
    send_report(reporter, context, talker, false);
    return INFINITY;
}

void receiver_report_bye(const struct reporter *reporter, const struct adapter_context *context,
                         struct talker *talker)
{
    if (talker->has_report) send_report(reporter, context, talker, true);
}

void receiver_report_take_answer(const struct reporter *reporter,
                                 const struct adapter_context *context, struct talker *talker,
                                 const struct rtcp *rtcp)
{
    for (int i = 0; i < rtcp->answer_count; i++) {
        const struct time_answer *answer = &rtcp->answers[i];
        double seconds;
        if (answer->ssrc == reporter->ssrc &&
            rtcp_round_trip(answer->time, answer->delay, context->now, &seconds))
            talker_take_round_trip(talker, context, seconds);
    }
}
