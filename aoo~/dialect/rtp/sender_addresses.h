/* The addresses from which one remote sender's packets come: one, or one for each leg of a
 * redundant stream. The legs may differ in their SSRC too (RFC 7198). For the network thread. */
#pragma once

#include "dialect/rtp/rtp.h"

/* Begins as all zeros. */
struct sender_addresses {
    int count;
    struct sender_address {
        struct address address;
        uint32_t ssrc;
        double heard_at;
        bool has_sent_bye;
    } list[RTP_MAX_LEGS];
};

bool sender_addresses_contain(const struct sender_addresses *addresses, const struct address *from,
                              uint32_t ssrc);
bool sender_addresses_contain_ssrc(const struct sender_addresses *addresses, uint32_t ssrc);

/* Notes a packet. A new address replaces the one that has been silent for longest. */
struct sender_address *sender_addresses_note(struct sender_addresses *addresses,
                                             const struct address *from, uint32_t ssrc, double now);

/* RTCP comes from another port, so this compares hosts. NULL if it is about another sender. */
struct sender_address *sender_addresses_find_host(struct sender_addresses *addresses,
                                                  const struct address *from, uint32_t ssrc);

/* Whether a packet has come after `since` from an address that has not sent BYE. Unless `address`
 * is NULL, only that one counts. */
bool sender_addresses_are_live(const struct sender_addresses *addresses,
                               const struct address *address, double since);
