/* What Linux knows of the next hop towards an address: whether ARP, or IPv6's neighbour discovery,
 * has found it. A next hop is an address whose `scope` is the interface. For one thread. */
#pragma once

#include "base/address.h"

struct neighbours;

/* NULL if it fails, and on other systems, which charge no socket for packets that await ARP. */
struct neighbours *neighbours_open(void);
void neighbours_close(struct neighbours *neighbours);

/* The host itself, or its router. False if there is no route, or the address is this machine's. */
bool neighbours_next_hop(struct neighbours *neighbours, const struct address *to,
                         struct address *hop);

enum neighbour_state { NEIGHBOUR_UNKNOWN, NEIGHBOUR_UNRESOLVED, NEIGHBOUR_RESOLVED };

/* On older kernels this waits while an interface is being configured, so ask rarely. */
enum neighbour_state neighbours_state(struct neighbours *neighbours, const struct address *hop);

/* Makes the system resolve the next hop, by sending an empty packet with a ttl of 1 to the discard
 * port. False if that cannot be sent. */
bool neighbours_probe(const struct address *to);

enum neighbour_event {
    NEIGHBOURS_NO_EVENT,
    NEIGHBOURS_HOP_FOUND, /* these two fill in the hop */
    NEIGHBOURS_HOP_LOST,
    NEIGHBOURS_ROUTES_CHANGED,
    NEIGHBOURS_EVENTS_MISSED,
};

enum neighbour_event neighbours_take_event(struct neighbours *neighbours, struct address *hop);
