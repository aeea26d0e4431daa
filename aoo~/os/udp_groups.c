/* Joins and leaves multicast groups. A group is joined on the port's own socket if possible, and
 * otherwise on an extra socket that is bound to the group's address. That is needed because Linux
 * allows a socket only 20 memberships, and because the port may belong to another program. An extra
 * socket takes no unicast away from that program. */
#include "os/platform.h"

#include "os/udp_state.h"

#include <errno.h>
#include <string.h>

static int change_membership(int socket, int option, const struct address *group,
                             uint32_t interface)
{
    struct group_req request = {.gr_interface = interface};
    union socket_address address;
    const socklen_t size = sockets_write_address(group, &address);
    memcpy(&request.gr_group, &address, (size_t)size);
    const int level = address_is_ipv4(group) ? IPPROTO_IP : IPPROTO_IPV6;
    return setsockopt(socket, level, option, &request, sizeof request) ? errno : 0;
}

/* Other programs may bind the port only while it is in a group, so that a port used only for
 * unicast stays exclusive. */
static void count_own_membership(struct udp *udp, int change)
{
    udp->own_memberships += change;
#ifndef _WIN32
    for (int family = 0; udp->sharing == UDP_EXCLUSIVE && family < FAMILIES; family++) {
        if (udp->sockets[family] < 0) continue;
        sockets_set(udp->sockets[family], SOL_SOCKET, SO_REUSEADDR, udp->own_memberships > 0);
#ifndef __linux__
        sockets_set(udp->sockets[family], SOL_SOCKET, SO_REUSEPORT, udp->own_memberships > 0);
#endif
    }
#endif
}

/* An IPv6 group of link-local scope can be bound on one interface only. */
static struct address name_of(const struct udp *udp, const struct address *group,
                              uint32_t interface)
{
    struct address name = {.port = (uint16_t)udp->group_port};
    memcpy(name.ip, group->ip, IP_BYTES);
    if (!address_is_ipv4(group) && (group->ip[1] & 0xf) <= 2) name.scope = interface;
    return name;
}

/* 0 if there is none. */
static int find_slot(const struct udp *udp, const struct address *name)
{
    for (int slot = FAMILIES; slot < udp->socket_count; slot++)
        if (address_equal(&udp->bound[slot].name, name)) return slot;
    return 0;
}

static int add_socket(struct udp *udp, const struct address *name)
{
    if (udp->socket_count == WAITER_SOCKETS) return ENOBUFS;
    int socket = -1;
    struct address local = *name;
    const int error = udp_open_socket(&local, UDP_SHARED, &socket);
#ifdef _WIN32 /* which binds no socket to a group */
    if (error == EADDRNOTAVAIL) return EADDRINUSE;
#endif
    if (error) return error;
    lock_acquire(udp->sockets_lock);
    udp->bound[udp->socket_count] = (struct bound_group){*name, 0};
    udp->sockets[udp->socket_count++] = socket;
    lock_release(udp->sockets_lock);
    udp_wake(udp);
    return 0;
}

static void close_if_unused(struct udp *udp, int slot)
{
    if (udp->bound[slot].memberships > 0) return;
    const int socket = udp->sockets[slot];
    lock_acquire(udp->sockets_lock);
    udp->socket_count--;
    udp->sockets[slot] = udp->sockets[udp->socket_count];
    udp->bound[slot] = udp->bound[udp->socket_count];
    lock_release(udp->sockets_lock);
    close(socket);
    udp_wake(udp);
}

int udp_join(struct udp *udp, const struct address *group, uint32_t interface)
{
    const int own = udp->sockets[ip_family_of(group)];
    if (own < 0) return EAFNOSUPPORT;
    if (udp->group_port == udp->port) {
        const int error = change_membership(own, MCAST_JOIN_GROUP, group, interface);
        if (!error) count_own_membership(udp, 1);
        if (error != ENOBUFS) return error;
    }
    const struct address name = name_of(udp, group, interface);
    int error = find_slot(udp, &name) ? 0 : add_socket(udp, &name);
    if (error) return error;
    const int slot = find_slot(udp, &name);
    error = change_membership(udp->sockets[slot], MCAST_JOIN_GROUP, group, interface);
    udp->bound[slot].memberships += !error;
    close_if_unused(udp, slot);
    return error;
}

void udp_leave(struct udp *udp, const struct address *group, uint32_t interface)
{
    const struct address name = name_of(udp, group, interface);
    const int slot = find_slot(udp, &name);
    const bool is_own = udp->group_port == udp->port;
    if (slot &&
        (!change_membership(udp->sockets[slot], MCAST_LEAVE_GROUP, group, interface) || !is_own)) {
        udp->bound[slot].memberships--;
        close_if_unused(udp, slot);
    } else if (is_own) {
        change_membership(udp->sockets[ip_family_of(group)], MCAST_LEAVE_GROUP, group, interface);
        count_own_membership(udp, -1);
    }
}
