/* The rendezvous server's UDP side, a packet hook on its port's thread. It tells clients their
 * public addresses, and relays packets between the members of a group. The thread that serves the
 * TCP connections adds and removes the clients' addresses through two queues, so neither thread
 * waits for the other. */
#pragma once

#include "base/bucket.h"
#include "base/mpsc_queue.h"
#include "stream/packet_hook.h"

/* The size of the hash tables. */
enum { UDP_RELAY_SLOTS = 4096 };

/* The address of a client that is logged in, or of a member of one group. */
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

/* Detach its hook from the port first. */
void udp_relay_release(struct udp_relay *relay);

/* A client's UDP addresses. */
struct client_udp_addresses {
    struct address address; /* packets to it leave from its `via`; port 0 if there is none */

    /* An address in the other IP family; port 0 if there is none. AOO 2.0 logs in by IPv4, but
     * sends to the relay by IPv6 where it can. Packets from the alias count as from `address`.
     * Nothing is sent to it. */
    struct address alias;
};

/* For the TCP side. A client's entry exempts its queries from the limit for its host; a member's
 * entry lets it use the relay within that group. NULL without memory or an address. Removing NULL
 * does nothing. */
struct udp_relay_entry *udp_relay_add_client(struct udp_relay *relay,
                                             const struct client_udp_addresses *addresses);
struct udp_relay_entry *udp_relay_add_member(struct udp_relay *relay,
                                             const struct client_udp_addresses *addresses,
                                             int32_t group_id);
void udp_relay_remove(struct udp_relay *relay, struct udp_relay_entry *relay_entry);
