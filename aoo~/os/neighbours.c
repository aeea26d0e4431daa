#include "os/platform.h"

#include "os/neighbours.h"

#include "os/netlink.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#if USE_LINUX_CALLS

enum { DISCARD_PORT = 9 };

struct neighbours {
    int requests, events;
    union netlink_message message;
};

struct neighbours *neighbours_open(void)
{
    struct neighbours *neighbours = malloc(sizeof *neighbours);
    if (!neighbours) return NULL;
    neighbours->requests = netlink_open(0);
    neighbours->events = netlink_open(RTMGRP_NEIGH | RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE);
    if (neighbours->requests >= 0 && neighbours->events >= 0) return neighbours;
    neighbours_close(neighbours);
    return NULL;
}

void neighbours_close(struct neighbours *neighbours)
{
    if (!neighbours) return;
    if (neighbours->requests >= 0) close(neighbours->requests);
    if (neighbours->events >= 0) close(neighbours->events);
    free(neighbours);
}

static uint8_t domain_of(const struct address *address)
{
    return address_is_ipv4(address) ? AF_INET : AF_INET6;
}

static struct address source_of(const struct address *to)
{
    struct address source = {.scope = to->scope};
    memcpy(source.ip, to->via, IP_BYTES);
    return source;
}

static bool ask_route(struct neighbours *neighbours, const struct address *to, bool use_via)
{
    union netlink_message *message = &neighbours->message;
    const uint8_t bits = address_is_ipv4(to) ? 32 : 128;
    const struct rtmsg body = {domain_of(to), bits, .rtm_src_len = use_via ? bits : 0};
    const struct address source = source_of(to);
    netlink_begin(message, RTM_GETROUTE, &body, sizeof body);
    netlink_add_ip(message, RTA_DST, to);
    if (use_via) netlink_add_ip(message, RTA_SRC, &source);
    if (to->scope) netlink_add(message, RTA_OIF, &to->scope, sizeof to->scope);
    return netlink_ask(neighbours->requests, message);
}

bool neighbours_next_hop(struct neighbours *neighbours, const struct address *to,
                         struct address *hop)
{
    if (!(address_has_via(to) && ask_route(neighbours, to, true)) &&
        !ask_route(neighbours, to, false))
        return false;
    const union netlink_message *message = &neighbours->message;
    const struct rtmsg *route = NLMSG_DATA(&message->head);
    *hop = (struct address){0};
    if (!netlink_get_ip(message, sizeof *route, RTA_GATEWAY, hop))
        memcpy(hop->ip, to->ip, IP_BYTES);
    return route->rtm_type == RTN_UNICAST &&
           netlink_get_number(message, sizeof *route, RTA_OIF, &hop->scope);
}

static bool is_resolved(const struct ndmsg *entry)
{
    return entry->ndm_state != NUD_NONE && !(entry->ndm_state & (NUD_INCOMPLETE | NUD_FAILED));
}

enum neighbour_state neighbours_state(struct neighbours *neighbours, const struct address *hop)
{
    union netlink_message *message = &neighbours->message;
    const struct ndmsg body = {.ndm_family = domain_of(hop), .ndm_ifindex = (int)hop->scope};
    netlink_begin(message, RTM_GETNEIGH, &body, sizeof body);
    netlink_add_ip(message, NDA_DST, hop);
    if (!netlink_ask(neighbours->requests, message)) return NEIGHBOUR_UNKNOWN;
    return is_resolved(NLMSG_DATA(&message->head)) ? NEIGHBOUR_RESOLVED : NEIGHBOUR_UNRESOLVED;
}

/* It opens a new socket each time, since a lasting one would fill up with probes that wait for
 * ARP. */
bool neighbours_probe(const struct address *to)
{
    const int socket = sockets_open(domain_of(to), SOCK_DGRAM);
    if (socket < 0) return false;
    union socket_address name;
    const struct address source = source_of(to);
    if (address_has_via(to)) (void)!bind(socket, &name.any, sockets_write_address(&source, &name));
    if (address_is_ipv4(to))
        sockets_set(socket, IPPROTO_IP, IP_TTL, 1);
    else
        sockets_set(socket, IPPROTO_IPV6, IPV6_UNICAST_HOPS, 1);
    struct address discard = *to;
    discard.port = DISCARD_PORT;
    const socklen_t size = sockets_write_address(&discard, &name);
    const bool is_sent = sendto(socket, "", 0, 0, &name.any, size) == 0;
    close(socket);
    return is_sent;
}

enum neighbour_event neighbours_take_event(struct neighbours *neighbours, struct address *hop)
{
    union netlink_message *message = &neighbours->message;
    for (;;) {
        const int error = netlink_read(neighbours->events, message);
        if (error) return error == ENOBUFS ? NEIGHBOURS_EVENTS_MISSED : NEIGHBOURS_NO_EVENT;
        const uint16_t type = message->head.nlmsg_type;
        if (type == RTM_NEWROUTE || type == RTM_DELROUTE) return NEIGHBOURS_ROUTES_CHANGED;
        const struct ndmsg *entry = NLMSG_DATA(&message->head);
        *hop = (struct address){0};
        if (type == RTM_GETNEIGH || !netlink_get_ip(message, sizeof *entry, NDA_DST, hop)) continue;
        hop->scope = (uint32_t)entry->ndm_ifindex;
        return type == RTM_NEWNEIGH && is_resolved(entry) ? NEIGHBOURS_HOP_FOUND
                                                          : NEIGHBOURS_HOP_LOST;
    }
}

#else

struct neighbours *neighbours_open(void)
{
    return NULL;
}

void neighbours_close(struct neighbours *neighbours)
{
    (void)neighbours;
}

bool neighbours_next_hop(struct neighbours *neighbours, const struct address *to,
                         struct address *hop)
{
    (void)neighbours, (void)to, (void)hop;
    return false;
}

enum neighbour_state neighbours_state(struct neighbours *neighbours, const struct address *hop)
{
    (void)neighbours, (void)hop;
    return NEIGHBOUR_UNKNOWN;
}

bool neighbours_probe(const struct address *to)
{
    (void)to;
    return false;
}

enum neighbour_event neighbours_take_event(struct neighbours *neighbours, struct address *hop)
{
    (void)neighbours, (void)hop;
    return NEIGHBOURS_NO_EVENT;
}

#endif
