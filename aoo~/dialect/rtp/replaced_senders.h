/* Remembers the remote senders that have been replaced by a new SSRC at the same address. Their old
 * packets may still arrive, and must not be taken for a new sender: it would seem to be far away,
 * and raise the latency that all sources share under sync. Owned by inbound.c, on the network
 * thread. */
#pragma once

#include "dialect/rtp/remote_sender.h"

enum { REPLACED_SENDERS = 8 };

/* Begins as all zeros. The newest replaces the oldest. */
struct replaced_senders {
    struct replaced_sender {
        struct sender_addresses addresses;
        double forget_at;

        /* Where its packets ended. */
        uint16_t last_seq;
        uint32_t end_timestamp;

    } list[REPLACED_SENDERS];
    unsigned count;
};

void replaced_senders_add(struct replaced_senders *replaced, const struct remote_sender *sender,
                          double now);

/* Whether the packet is from the time before its sender was replaced. If that sender has only
 * paused and now goes on, this is false. */
bool replaced_senders_sent(const struct replaced_senders *replaced, const struct address *from,
                           const struct rtp_packet *packet, double now);
