/* RTP and RTCP packets between the messages of an RTSP connection (RFC 2326, section 10.12). */
#pragma once

#include "wire/rtp/rtsp.h"

enum { INTERLEAVED_HEADER_BYTES = 4, MAX_INTERLEAVED_BYTES = 4 + UINT16_MAX, NO_CHANNEL = -1 };

struct rtsp_channels {
    uint8_t rtp, rtcp;
};

/* From a transport's `interleaved=0-1`, or those two if it has none. False if that is malformed. */
bool interleaved_read_channels(struct text_view transport, struct rtsp_channels *channels);

/* A packet, or with NO_CHANNEL, a whole RTSP message. */
struct interleaved_item {
    int channel;
    size_t begin, end; /* among the bytes that were given */
};

/* Finds the first item. */
enum rtsp_result interleaved_parse(const uint8_t *bytes, size_t size,
                                   struct interleaved_item *item);

void interleaved_write_header(uint8_t header[INTERLEAVED_HEADER_BYTES], uint8_t channel,
                              uint16_t packet_bytes);
