/* A source's side of RTP: a packetizer for each address, and the reports about them. */
#pragma once

#include "base/bounds.h"
#include "dialect/rtp/rtp.h"

/* Begins as all zeros. */
struct rtp_outbound {
    struct rtp_packing packing; /* all zeros for the default */
    char cname[RTCP_CNAME_BYTES];
    int count;
    struct rtp_destination *destinations[MAX_FAR_ENDS];
};

void rtp_outbound_release(struct rtp_outbound *outbound);

/* These are as in struct dialect. */
void rtp_outbound_write(struct rtp_outbound *outbound, const struct adapter_context *context,
                        const struct address *to, const struct message *message);
double rtp_outbound_service(struct rtp_outbound *outbound, const struct adapter_context *context);
void rtp_outbound_leave(struct rtp_outbound *outbound, const struct adapter_context *context);

void rtp_outbound_take_rtcp(struct rtp_outbound *outbound, const struct adapter_context *context,
                            const struct address *from, const struct rtcp *rtcp);
