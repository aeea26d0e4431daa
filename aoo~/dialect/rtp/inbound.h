/* A sink's side of RTP: who is talking, and the reports to them. */
#pragma once

#include "dialect/rtp/receiver_report.h"

enum { MAX_TALKERS = 64, EARLY_REPORTS = 8, KEPT_PROBLEMS = 8 };

/* Begins as all zeros. */
struct rtp_inbound {
    struct rtp_reception reception;
    struct reporter reporter;

    int talker_count;
    struct talker *talkers[MAX_TALKERS];

    /* A sender's first report may come before its first audio, and the next only much later. */
    struct sender_report early_reports[EARLY_REPORTS];
    unsigned early_count;

    /* A complaint is known by its address, so each text has to keep one. */
    char problems[KEPT_PROBLEMS][PAYLOAD_PROBLEM_BYTES];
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
