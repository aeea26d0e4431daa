/* Something on a port that is neither source nor sink. One thread at a time calls these, and any
 * of them may be NULL. Those that return bool say whether the packet was theirs. */
#pragma once

#include "stream/outbox.h"
#include "time/instant.h"

struct demux;

struct packet_hook {
    /* Sees every packet before the local endpoints do. If it is not its own, it may still narrow
     * it, or change its address, for those who come after. */
    bool (*intercept)(struct packet_hook *hook, struct packet *packet, struct instant now,
                      struct outbox *outbox);

    /* Is offered the packets that no local endpoint understood. */
    bool (*receive)(struct packet_hook *hook, const struct packet *packet, struct instant now,
                    struct outbox *outbox);

    /* Sees each packet that leaves for an address with a `peer`. If that is one of its own, it
     * sets the real address, and may add up to MAX_WRAPPER_BYTES. Likewise for one with a `tunnel`,
     * which it has to send by itself. */
    bool (*redirect)(struct packet_hook *hook, struct packet *packet);

    /* As a local endpoint's, and after theirs. */
    double (*service)(struct packet_hook *hook, struct instant now, struct outbox *outbox);

    struct demux *demux;      /* its port's, to which `service` may hand packets */
    struct packet_hook *next; /* on the same port */
};
