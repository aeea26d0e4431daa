/* A sink's RTCP reports to one remote sender. They go to the address that the sender's reports come
 * from, so a sender without RTCP gets none. Each carries our time (RFC 3611), which the sender may
 * answer to give us the round trip. For the network thread. */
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

/* Looks in the sender's report for an answer to our time. */
void receiver_report_take_answer(const struct rtcp_identity *identity,
                                 const struct adapter_context *context,
                                 struct remote_sender *sender, const struct rtcp *rtcp);
