/* A sink's RTCP with one sender. Reports go to where the sender's come from, so one that sends none
 * gets none. Each carries our time (RFC 3611), which a sender may answer to give the round trip. */
#pragma once

#include "dialect/rtp/remote_sender.h"

/* Who we are in RTCP. */
struct rtcp_identity {
    uint32_t ssrc;
    char cname[RTCP_CNAME_BYTES];
};

/* Sends a report if one is due. Returns when to call again, or INFINITY. */
double receiver_report_service(const struct rtcp_identity *identity,
                               const struct adapter_context *context, struct remote_sender *sender);

void receiver_report_bye(const struct rtcp_identity *identity,
                         const struct adapter_context *context, struct remote_sender *sender);

/* Takes the sender's sender report, for any answer that it has for us. */
void receiver_report_take_answer(const struct rtcp_identity *identity,
                                 const struct adapter_context *context,
                                 struct remote_sender *sender, const struct rtcp *rtcp);
