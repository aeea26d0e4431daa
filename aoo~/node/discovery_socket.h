/* Discovery's UDP socket: its port and multicast groups, on every interface. node/presence.c shares
 * one in the process, and calls it from one thread at a time. */
#pragma once

#include "node/multicast_groups.h"
#include "peers/discovery_cache.h"

/* Fixed by the protocol: see docs/discovery.md. */
enum { DISCOVERY_PORT = 16719 };

/* Nothing is sent from further addresses of this machine. */
enum { MAX_DISCOVERY_SEND_ADDRESSES = 64 };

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

/* Call discovery_socket_close() even if this fails. */
bool discovery_socket_open(struct discovery_socket *socket, struct problem *problem);
void discovery_socket_close(struct discovery_socket *socket);

/* Takes ownership of a fresh scan, which may be NULL. Returns whether the addresses that we send
 * from have changed. */
bool discovery_socket_update(struct discovery_socket *socket, struct interfaces *interfaces);

/* Sends to the groups, on the chosen interface or else on all. False only if every interface but
 * loopback has failed, since some, such as tunnels, always do. */
bool discovery_socket_send(struct discovery_socket *socket, const struct interface_choice *choice,
                           const uint8_t *bytes, size_t size, struct problem *problem);

/* Fills in where a packet came from. False if it came by unicast: then it may be from anywhere in
 * the world, and is to be ignored. */
bool discovery_socket_find_origin(const struct discovery_socket *socket,
                                  const struct udp_arrival *arrival,
                                  struct discovery_origin *origin);

/* Whether it came by the chosen interface, or from this machine. */
bool discovery_socket_accepts(const struct discovery_socket *socket,
                              const struct interface_choice *choice,
                              const struct udp_arrival *arrival);
