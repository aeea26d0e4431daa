/* Callbacks for a user of a port that is neither source nor sink, such as a rendezvous client. The
 * demultiplexer and the outbox call them, on the network thread. Any of them may be NULL. Those
 * that return bool say whether the packet was theirs. */
#pragma once

#include "stream/outbox.h"
#include "time/instant.h"

struct demux;

struct packet_hook {
    /* Sees every packet before the local endpoints do. If the packet is not its own, it may still
     * strip a wrapper or change the address, for those who come after. */
    bool (*intercept)(struct packet_hook *hook, struct packet *packet, struct instant now,
                      struct outbox *outbox);

    /* Is offered the packets that no local endpoint understood. */
    bool (*receive)(struct packet_hook *hook, const struct packet *packet, struct instant now,
                    struct outbox *outbox);

    /* Sees each packet that leaves for an address with a `peer`. If that is one of its own, it
     * sets the real address, and may add up to MAX_WRAPPER_BYTES. Likewise for one with a `tunnel`,
     * which it has to send by itself. */
    bool (*redirect)(struct packet_hook *hook, struct packet *packet);

    /* Like a local endpoint's `service`, and called after those. */
    double (*service)(struct packet_hook *hook, struct instant now, struct outbox *outbox);

    struct demux *demux;      /* its port's, to which `service` may hand packets */
    struct packet_hook *next; /* on the same port */
};
