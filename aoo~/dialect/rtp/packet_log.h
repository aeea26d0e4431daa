/* Remembers the latest packets of one remote sender by sequence number, to recognise duplicates and
 * to find a packet's neighbours. Part of the input filter, on the network thread. */
#pragma once

#include "wire/rtp/packet.h"

/* A quarter second of the shortest packets that AES67 has. */
enum { LOGGED_PACKETS = 2048 };

struct logged_packet {
    double arrived;
    uint32_t timestamp;
    uint16_t seq, size;
    uint16_t opus_frames; /* 0 unless it could be Opus */
    bool has_marker;
    bool is_used;
};

/* Begins as all zeros. */
struct packet_log {
    struct logged_packet packets[LOGGED_PACKETS];
    struct logged_packet last;
};

/* NULL for a duplicate of a recent packet. */
const struct logged_packet *packet_log_add(struct packet_log *log, const struct rtp_packet *packet,
                                           double now);

/* The packet whose number is `distance` higher, or NULL. */
const struct logged_packet *packet_log_neighbour(const struct packet_log *log,
                                                 const struct logged_packet *packet, int distance);

/* Whether it is within so many packets, and a second, of the last. */
bool packet_log_is_near(const struct packet_log *log, const struct rtp_packet *packet, int packets,
                        int rate_hz);
