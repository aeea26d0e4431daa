/* A sink's side of the RTP adapter. It keeps the table of remote senders, finds the one that each
 * RTP or RTCP packet belongs to, and removes those that have gone. For the network thread. */
#pragma once

#include "dialect/rtp/receiver_report.h"
#include "dialect/rtp/replaced_senders.h"

enum { MAX_REMOTE_SENDERS = 64, RTP_EARLY_REPORTS = 8, RTP_KEPT_PROBLEMS = 8 };

/* Begins as all zeros. */
struct rtp_inbound {
    struct rtp_reception reception;
    struct rtcp_identity identity;

    int sender_count;
    struct remote_sender *senders[MAX_REMOTE_SENDERS];
    struct replaced_senders replaced;

    /* A sender's first report may come before its first audio, and the next only much later. */
    struct rtcp_sender_report early_reports[RTP_EARLY_REPORTS];
    unsigned early_count;

    /* The problem reporter keeps only a pointer to each text, and tells texts apart by it. So texts
     * that are made at run time are stored here. */
    char problems[RTP_KEPT_PROBLEMS][PAYLOAD_PROBLEM_BYTES];
    unsigned problem_count;
};

void rtp_inbound_release(struct rtp_inbound *inbound);

void rtp_inbound_configure(struct rtp_inbound *inbound, const struct adapter_context *context,
                           const struct rtp_reception *reception);

/* These are as in struct dialect. */
enum wire_result rtp_inbound_read(struct rtp_inbound *inbound,
                                  const struct adapter_context *context, const struct address *from,
                                  const uint8_t *bytes, size_t size);
void rtp_inbound_write(struct rtp_inbound *inbound, const struct message *message);
double rtp_inbound_service(struct rtp_inbound *inbound, const struct adapter_context *context);
void rtp_inbound_leave(struct rtp_inbound *inbound, const struct adapter_context *context);

void rtp_inbound_take_rtcp(struct rtp_inbound *inbound, const struct adapter_context *context,
                           const struct address *from, const struct rtcp *rtcp);
