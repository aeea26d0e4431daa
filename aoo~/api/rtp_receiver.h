/* A sink's RTP services: the four ways in which it learns of a stream (from the host, SDP, SAP and
 * RTSP), and its RTCP port. Each way replaces the one before. For control threads, under the
 * object's lock. */
#pragma once

#include "api/rtcp_socket.h"

struct rtp_receiver;

/* NULL without memory. Destroying NULL does nothing. */
struct rtp_receiver *rtp_receiver_create(struct binding *binding);
void rtp_receiver_destroy(struct rtp_receiver *rtp);

/* As aoot_sink_receive_rtp() and those that follow it. */
aoot_result rtp_receiver_take_format(struct rtp_receiver *rtp, const aoot_format *format,
                                     int payload_type);
aoot_result rtp_receiver_take_sdp(struct rtp_receiver *rtp, const void *text, size_t size);
aoot_result rtp_receiver_follow_sap(struct rtp_receiver *rtp, const char *name);
aoot_result rtp_receiver_follow_rtsp(struct rtp_receiver *rtp, const char *url);
aoot_result rtp_receiver_discover_sap(struct rtp_receiver *rtp);

/* Call the first after anything about the binding may have changed, and the second regularly. */
void rtp_receiver_follow(struct rtp_receiver *rtp);
void rtp_receiver_poll(struct rtp_receiver *rtp);
