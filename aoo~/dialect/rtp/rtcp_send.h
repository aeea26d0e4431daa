/* Sends an RTCP packet and schedules the next, for both sides of the RTP adapter. For the network
 * thread. */
#pragma once

#include "dialect/dialect.h"
#include "wire/rtp/rtcp.h"

/* Returns when the next report is due. */
double rtcp_send(const struct rtcp *rtcp, const char *cname, const struct adapter_context *context,
                 struct address to);
