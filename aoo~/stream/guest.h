/* Something on a port that is neither source nor sink. One thread at a time calls these, and any
 * of them may be NULL. Those that return bool say whether the packet was theirs. */
#pragma once

#include "stream/outbox.h"
#include "time/instant.h"

struct exchange;

struct guest {
    /* Sees every packet before the members do. If it is not its own, it may still narrow it, or
     * change its address, for those who come after. */
    bool (*intercept)(struct guest *guest, struct packet *packet, struct instant now,
                      struct outbox *outbox);

    /* Is offered the packets that no member understood. */
    bool (*receive)(struct guest *guest, const struct packet *packet, struct instant now,
                    struct outbox *outbox);

    /* Sees each packet that leaves for an address with a `peer`. If that is one of its own, it
     * sets the real address, and may add up to MAX_WRAPPER_BYTES. Likewise for one with a `tunnel`,
     * which it has to send by itself. */
    bool (*redirect)(struct guest *guest, struct packet *packet);

    /* As a member's, and after theirs. */
    double (*service)(struct guest *guest, struct instant now, struct outbox *outbox);

    struct exchange *exchange; /* its port's, to which `service` may hand packets */
    struct guest *next;        /* on the same port */
};
