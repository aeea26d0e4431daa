/* The `rtp` dialect, and what a patch can tell its adapter. A sink takes no RTP until told. */
#pragma once

#include "base/bounds.h"
#include "wire/rtp/packet.h"
#include "wire/rtp/rtcp.h"

enum { RTP_MAX_PAYLOADS = 8, RTP_MAX_FILTERED = 8, RTP_MAX_LEGS = 2 };

/* One way by which a stream comes. All zeros takes it from anyone. */
struct rtp_leg {
    struct address group; /* if it `is_group`, what comes by other groups is not taken */
    bool excludes;        /* the senders below; else it takes only them, if there are any */
    int sender_count;
    struct address senders[RTP_MAX_FILTERED];
};

/* Which packets a sink takes, and what they hold. All zeros takes none. */
struct rtp_reception {
    int payload_count;
    struct rtp_payload
        payloads[RTP_MAX_PAYLOADS]; /* RTP_ANY_TYPE stands for all dynamic types, 10 and 11 */

    /* The second leg counts only if the stream `is_duplicated` (RFC 7104). Then the first copy of
     * each packet is played. A leg on another port than the sink's needs rtcp_port_open_leg(). */
    bool is_duplicated;
    struct rtp_leg legs[RTP_MAX_LEGS];
};

/* How a source cuts its audio. */
struct rtp_packing {
    double packet_seconds;
    int type; /* or RTP_ANY_TYPE */
};

#define RTP_DEFAULT_PACKING ((struct rtp_packing){1e-3, RTP_ANY_TYPE})

struct rtp_setting {
    enum { RTP_RECEIVE, RTP_PACK, RTP_TAKE_PACKET } kind;
    union {
        struct rtp_reception reception;
        struct rtp_packing packing;
        struct { /* from another port than ours */
            struct address from;
            size_t size;
            uint8_t bytes[MAX_PACKET_BYTES];
        } packet;
    };
};

extern const struct dialect RTP_DIALECT;
