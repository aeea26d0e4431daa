/* Which RTP packets a sink accepts, and what they hold. It is read from an SDP, or made from the
 * host's settings, and then given to the adapter in dialect/rtp/. Plain data, for any thread. */
#pragma once

#include "base/address.h"
#include "wire/rtp/packet.h"

enum { RTP_MAX_PAYLOADS = 8, RTP_MAX_FILTERED = 8, RTP_MAX_LEGS = 2 };

/* One of the networks by which a redundant stream arrives, or the only one of a plain stream. All
 * zeros accepts every sender. */
struct rtp_leg {
    struct address group; /* if it `is_group`, packets to other groups are not accepted */

    /* If true, the senders below are refused. If false, only they are accepted, or everyone if the
     * list is empty. */
    bool excludes;
    int sender_count;
    struct address senders[RTP_MAX_FILTERED];
};

/* All zeros accepts nothing. */
struct rtp_reception {
    /* RTP_ANY_TYPE stands for all dynamic types, and for the static types 10 and 11. */
    int payload_count;
    struct rtp_payload payloads[RTP_MAX_PAYLOADS];

    /* The second leg counts only if the stream `is_duplicated` (RFC 7104). Then the first copy of
     * each packet is played. A leg on another port than the sink's needs rtcp_port_open_leg(). */
    bool is_duplicated;
    struct rtp_leg legs[RTP_MAX_LEGS];
};
