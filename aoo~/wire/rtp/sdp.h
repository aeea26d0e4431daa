/* Reads and writes session descriptions (RFC 8866, with the source filters of RFC 4570), as far as
 * they describe one stream of linear audio or Opus. Without state, for any thread. */
#pragma once

#include "wire/rtp/reception.h"
#include "wire/rtp/text.h"

enum { MAX_SDP_BYTES = 65536, SDP_NAME_BYTES = 128, SDP_URL_BYTES = 512, SDP_PROBLEM_BYTES = 200 };

/* Its strings are UTF-8 without control characters. */
struct sdp {
    char name[SDP_NAME_BYTES];
    char origin[SDP_NAME_BYTES]; /* tells it from other sessions, whatever its version */
    int port;                    /* 0 leaves it to RTSP */
    int second_port;             /* of the second leg, if the stream is duplicated */
    struct rtp_reception reception;
    char session_control[SDP_URL_BYTES], control[SDP_URL_BYTES];
    char problem[SDP_PROBLEM_BYTES];
};

/* Finds the first stream that we can play, and its duplicate (RFC 7104), in text of any usual
 * encoding. If there is none it returns false, and only the problem, the name and the origin are
 * valid. */
bool sdp_read(const void *bytes, size_t size, struct sdp *sdp);

/* The stream that we send, to be described. */
struct sdp_offer {
    char name[SDP_NAME_BYTES];
    uint32_t id, version;
    struct address origin;
    struct address to; /* with port 0 for RTSP */
    int ttl;
    struct rtp_payload payload;
    int packet_frames;
};

void sdp_write(const struct sdp_offer *offer, struct text_buffer *buffer);
