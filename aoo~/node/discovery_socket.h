/* The local network as discovery uses it: its port and groups, on every interface. For one thread
 * at a time. */
#pragma once

#include "node/multicast_groups.h"
#include "peers/discovery_cache.h"

enum { DISCOVERY_PORT = 16719, MAX_DISCOVERY_SEND_ADDRESSES = 64 };

/* Begins as all zeros. */
struct discovery_socket {
    struct udp *udp;
    struct multicast_groups groups;
    struct address ipv4_group, ipv6_group;
    bool has_ipv6_group;
    struct interfaces *interfaces;
    int send_address_count;
    struct interface send_addresses[MAX_DISCOVERY_SEND_ADDRESSES]; /* the addresses that our packets
                                                                      leave from */
};

/* Close it in either case. */
bool discovery_socket_open(struct discovery_socket *socket, struct problem *problem);
void discovery_socket_close(struct discovery_socket *socket);

/* Takes over a fresh scan, which may be NULL. True if our packets now leave from other addresses.
 */
bool discovery_socket_update(struct discovery_socket *socket, struct interfaces *interfaces);

/* To the groups, by the chosen interface or by all. False if every way to other machines has
 * failed; some always do, such as tunnels. */
bool discovery_socket_send(struct discovery_socket *socket, const struct interface_choice *choice,
                           const uint8_t *bytes, size_t size, struct problem *problem);

/* False if it was not sent to a group, and so may come from anywhere in the world. */
bool discovery_socket_find_origin(const struct discovery_socket *socket,
                                  const struct udp_arrival *arrival,
                                  struct discovery_origin *origin);

/* Whether it came by the chosen interface, or from this machine. */
bool discovery_socket_accepts(const struct discovery_socket *socket,
                              const struct interface_choice *choice,
                              const struct udp_arrival *arrival);
