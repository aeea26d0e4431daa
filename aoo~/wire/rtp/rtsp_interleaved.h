/* The framing of RTP and RTCP packets that are sent between the messages of an RTSP connection (RFC
 * 2326, section 10.12). Without state, for any thread. */
#pragma once

#include "wire/rtp/rtsp.h"

enum { INTERLEAVED_HEADER_BYTES = 4, MAX_INTERLEAVED_BYTES = 4 + UINT16_MAX };

struct rtsp_channels {
    uint8_t rtp, rtcp;
};

/* Reads a transport's `interleaved=0-1`; without it, the channels are 0 and 1. False if it is
 * malformed. */
bool interleaved_read_channels(struct text_view transport, struct rtsp_channels *channels);

/* A packet, or a whole RTSP message. */
struct interleaved_item {
    bool is_message;
    uint8_t channel;   /* of a packet */
    size_t begin, end; /* among the bytes that were given */
};

/* Finds the first item. */
enum rtsp_result interleaved_parse(const uint8_t *bytes, size_t size,
                                   struct interleaved_item *item);

void interleaved_write_header(uint8_t header[INTERLEAVED_HEADER_BYTES], uint8_t channel,
                              uint16_t packet_bytes);
