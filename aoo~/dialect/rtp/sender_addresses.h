/* Where one sender's packets come from: one address, or one for each leg of a duplicated stream.
 * The legs may differ in their SSRC too (RFC 7198). */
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

/* A packet has come. A new origin takes the place of the one that has been silent for longest. */
struct sender_address *sender_addresses_note(struct sender_addresses *addresses,
                                             const struct address *from, uint32_t ssrc, double now);

/* RTCP comes from another port, so this compares hosts. NULL if it is about another sender. */
struct sender_address *sender_addresses_find_host(struct sender_addresses *addresses,
                                                  const struct address *from, uint32_t ssrc);

/* Whether any that has not said BYE was heard after that time; at `address`, unless it is NULL. */
bool sender_addresses_are_live(const struct sender_addresses *addresses,
                               const struct address *address, double since);
