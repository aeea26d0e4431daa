/* A source's side of the RTP adapter. It keeps a packetizer for each destination, sends RTCP sender
 * reports, and turns the receivers' reports into the pongs that the engine expects. For the network
 * thread. */
#pragma once

#include "base/bounds.h"
#include "dialect/rtp/rtp.h"

/* Begins as all zeros. */
struct rtp_outbound {
    bool has_packing; /* else RTP_DEFAULT_PACKING applies */
    struct rtp_packing packing;
    char cname[RTCP_CNAME_BYTES];
    int count;
    struct rtp_destination *destinations[MAX_FAR_ENDS];
};

void rtp_outbound_release(struct rtp_outbound *outbound);

void rtp_outbound_configure(struct rtp_outbound *outbound, struct rtp_packing packing);

/* These are as in struct dialect. */
void rtp_outbound_write(struct rtp_outbound *outbound, const struct adapter_context *context,
                        const struct address *to, const struct message *message);
double rtp_outbound_service(struct rtp_outbound *outbound, const struct adapter_context *context);
void rtp_outbound_leave(struct rtp_outbound *outbound, const struct adapter_context *context);

void rtp_outbound_take_rtcp(struct rtp_outbound *outbound, const struct adapter_context *context,
                            const struct address *from, const struct rtcp *rtcp);
