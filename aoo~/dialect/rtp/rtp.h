/* The adapter for the `rtp` dialect, and the settings that a host can pass to it with
 * gateway_configure_adapter(). inbound.h is a sink's side of it, and outbound.h a source's. A sink
 * accepts no RTP until it is told what to expect. The adapter runs on the network thread. */
#pragma once

#include "base/bounds.h"
#include "dialect/dialect.h"
#include "wire/rtp/reception.h"
#include "wire/rtp/rtcp.h"

/* How a source cuts its audio into packets. */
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
