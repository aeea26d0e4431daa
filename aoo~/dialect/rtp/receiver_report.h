/* A sink's RTCP with one talker. Reports go to where the talker's come from, so one that sends none
 * gets none. Each carries our time (RFC 3611), which a sender may answer to give the round trip. */
#pragma once

#include "dialect/rtp/talker.h"

/* Who we are in RTCP. */
struct reporter {
    uint32_t ssrc;
    char cname[CNAME_BYTES];
};

/* Sends a report if one is due. Returns when to call again, or INFINITY. */
double receiver_report_service(const struct reporter *reporter,
                               const struct adapter_context *context, struct talker *talker);

void receiver_report_bye(const struct reporter *reporter, const struct adapter_context *context,
                         struct talker *talker);

/* Takes the talker's sender report, for any answer that it has for us. */
void receiver_report_take_answer(const struct reporter *reporter,
                                 const struct adapter_context *context, struct talker *talker,
                                 const struct rtcp *rtcp);
