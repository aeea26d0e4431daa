/* Where one sender's packets come from: one address, or one for each leg of a duplicated stream.
 * The legs may differ in their SSRC too (RFC 7198). */
#pragma once

#include "dialect/rtp/rtp.h"

/* Begins as all zeros. */
struct origins {
    int count;
    struct origin {
        struct address address;
        uint32_t ssrc;
        double heard_at;
        bool has_left;
    } list[RTP_MAX_LEGS];
};

bool origins_have(const struct origins *origins, const struct address *from, uint32_t ssrc);
bool origins_have_ssrc(const struct origins *origins, uint32_t ssrc);

/* A packet has come. A new origin takes the place of the one that has been silent for longest. */
struct origin *origins_note(struct origins *origins, const struct address *from, uint32_t ssrc,
                            double now);

/* RTCP comes from another port, so this compares hosts. NULL if it is about another sender. */
struct origin *origins_find_host(struct origins *origins, const struct address *from,
                                 uint32_t ssrc);

/* Whether any that has not said BYE was heard after that time; at `address`, unless it is NULL. */
bool origins_are_live(const struct origins *origins, const struct address *address, double since);
