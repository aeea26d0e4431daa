#include "dialect/rtp/receiver_report.h"

#include "base/numbers.h"
#include "wire/ntp.h"

/* A sender that answers our times is asked again soon, and sooner at first: the clock offset rests
 * on the fastest of several round trips. */
static const double FIRST_INTERVAL_SECONDS = 0.02, ANSWERED_INTERVAL_SECONDS = 0.25;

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
        if (answer->ssrc != reporter->ssrc ||
            !rtcp_round_trip(answer->time, answer->delay, context->now, &seconds))
            continue;
        talker_take_round_trip(talker, context, seconds);
        const double now = context->now.seconds;
        const double interval =
            clamp((now - talker->born_at) / 4, FIRST_INTERVAL_SECONDS, ANSWERED_INTERVAL_SECONDS);
        talker->answer_at = lesser(talker->answer_at, now - seconds + interval);
    }
}
