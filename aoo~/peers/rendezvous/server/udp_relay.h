/* A server's UDP side, as a packet hook on its port: tells clients their addresses, and relays
 * between the users of a group. The TCP side, on another thread, says who those are. */
#pragma once

#include "base/bucket.h"
#include "base/mpsc_queue.h"
#include "stream/packet_hook.h"

enum { UDP_RELAY_SLOTS = 4096, NO_GROUP = -1 };

/* A logged-in client's address, in one group or in NO_GROUP. */
struct udp_relay_entry;

/* Begins as all zeros. */
struct udp_relay {
    struct packet_hook hook;
    uint64_t seed;
    atomic_bool is_relaying;
    struct mpsc_queue added, removed;

    struct udp_relay_entry *table[UDP_RELAY_SLOTS];
    struct bucket answers_by_address[UDP_RELAY_SLOTS], answers_by_host[UDP_RELAY_SLOTS];
};

void udp_relay_init(struct udp_relay *relay, uint64_t seed);

/* Only while it is on no port. */
void udp_relay_release(struct udp_relay *relay);

/* Where a client's UDP is. */
struct client_udp_addresses {
    struct address address; /* packets to it leave from its `via`; port 0 if there is none */

    /* In the other IP family, or with port 0. AOO 2.0 logs in by IPv4, but writes to the relay by
     * IPv6 where it can. What comes from here counts as from `address`; nothing goes here. */
    struct address alias;
};

/* For the TCP side. NULL without memory or an address, and unplugging NULL does nothing. */
struct udp_relay_entry *udp_relay_add(struct udp_relay *relay,
                                      const struct client_udp_addresses *udp_addresses,
                                      int32_t group_id);
void udp_relay_remove(struct udp_relay *relay, struct udp_relay_entry *relay_entry);
