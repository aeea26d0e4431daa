/* A source's RTP services: how it packs its audio, its RTCP port, and the three ways in which it
 * tells others of its stream: SDP, SAP and RTSP. For control threads, under the object's lock. */
#pragma once

#include "api/rtcp_socket.h"
#include "stream/source.h"

struct rtp_sender;

/* It keeps the pointers, and reads the format and settings as they are at the time. NULL without
 * memory. */
struct rtp_sender *rtp_sender_create(struct binding *binding, struct source *source,
                                     const struct format *format,
                                     const struct source_settings *settings);

/* Takes NULL too. */
void rtp_sender_destroy(struct rtp_sender *rtp);

struct rtp_packing rtp_sender_packing(const struct rtp_sender *rtp);
void rtp_sender_set_packing(struct rtp_sender *rtp, struct rtp_packing packing);

/* As aoot_source_get_sdp(), aoot_source_announce_sap() and aoot_source_serve_rtsp(). A name is
 * empty for none. */
aoot_result rtp_sender_write_sdp(struct rtp_sender *rtp, const struct address *to, char *text,
                                 size_t capacity);
aoot_result rtp_sender_announce(struct rtp_sender *rtp, const char *name);
aoot_result rtp_sender_serve(struct rtp_sender *rtp, int port, const char *name);

/* Call the first after anything about the binding may have changed, and the second regularly. */
void rtp_sender_follow(struct rtp_sender *rtp);
void rtp_sender_poll(struct rtp_sender *rtp);
