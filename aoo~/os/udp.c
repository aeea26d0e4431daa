#include "os/platform.h"

#include "os/udp_state.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* The socket buffers that we ask for, so that bursts of a wide stream survive a stall of the port's
 * thread. If the system refuses, the request is halved, down to the least. */
enum { BUFFER_BYTES = 4 << 20, LEAST_BUFFER_BYTES = 64 << 10 };

/* To find a port that is free on both IPv4 and IPv6. */
enum { FREE_PORT_TRIES = 32 };

/* Linux quietly grants less than was asked for; others refuse. */
static void enlarge_buffer(int socket, int option)
{
#if USE_LINUX_CALLS
    const int forced = option == SO_RCVBUF ? SO_RCVBUFFORCE : SO_SNDBUFFORCE;
    if (sockets_set(socket, SOL_SOCKET, forced, BUFFER_BYTES) == 0) return;
#endif
    for (int bytes = BUFFER_BYTES; bytes >= LEAST_BUFFER_BYTES; bytes /= 2)
        if (sockets_set(socket, SOL_SOCKET, option, bytes) == 0) return;
}

/* Multicast starts out with one hop and with loopback on, on every system. The sockets are never
 * connected, which keeps ICMP errors from them. */
static void configure(int socket, enum ip_family family, enum udp_sharing sharing)
{
    enlarge_buffer(socket, SO_RCVBUF);
    enlarge_buffer(socket, SO_SNDBUF);
#if USE_LINUX_CALLS
    sockets_set(socket, SOL_SOCKET, SO_RXQ_OVFL, 1);
    sockets_set(socket, IPPROTO_UDP, UDP_GRO, 1);
#endif
    if (sharing == UDP_SHARED) sockets_set(socket, SOL_SOCKET, SO_REUSEADDR, 1);
#ifdef _WIN32
    if (sharing == UDP_EXCLUSIVE) sockets_set(socket, SOL_SOCKET, SO_EXCLUSIVEADDRUSE, 1);
#else
    if (sharing == UDP_SHARED) sockets_set(socket, SOL_SOCKET, SO_REUSEPORT, 1);
#endif
    if (family == IPV4) {
        sockets_set(socket, SOL_SOCKET, SO_BROADCAST, 1);
        sockets_set(socket, IPPROTO_IP, IP_PKTINFO, 1);
#ifdef IP_MULTICAST_ALL /* or Linux delivers every group that any program has joined */
        sockets_set(socket, IPPROTO_IP, IP_MULTICAST_ALL, 0);
#endif
    } else {
        sockets_set(socket, IPPROTO_IPV6, IPV6_V6ONLY, 1);
        sockets_set(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
#ifdef IPV6_MULTICAST_ALL
        sockets_set(socket, IPPROTO_IPV6, IPV6_MULTICAST_ALL, 0);
#endif
    }
}

int udp_open_socket(struct address *local, enum udp_sharing sharing, int *socket)
{
    const int made = sockets_open(address_is_ipv4(local) ? AF_INET : AF_INET6, SOCK_DGRAM);
    if (made < 0) return errno;
    configure(made, ip_family_of(local), sharing);
    union socket_address name;
    socklen_t size = sockets_write_address(local, &name);
    if (bind(made, &name.any, size) != 0 || getsockname(made, &name.any, &size) != 0) {
        const int error = errno;
        close(made);
        return error;
    }
    sockets_read_address(&name.any, local);
    *socket = made;
    return 0;
}

static int open_socket(struct udp *udp, enum ip_family family, enum udp_sharing sharing)
{
    struct address any = {.port = (uint16_t)udp->port};
    if (family == IPV4) sockets_map_ipv4((struct in_addr){.s_addr = INADDR_ANY}, any.ip);
    const int error = udp_open_socket(&any, sharing, &udp->sockets[family]);
    udp->port = udp->group_port = any.port;
    return error;
}

static void close_sockets(struct udp *udp)
{
    for (int slot = 0; slot < udp->socket_count; slot++) {
        if (udp->sockets[slot] >= 0) close(udp->sockets[slot]);
        udp->sockets[slot] = -1;
    }
}

static bool means_no_ipv6(int error)
{
    return error == EAFNOSUPPORT || error == EPROTONOSUPPORT || error == EADDRNOTAVAIL;
}

/* A port that was free on IPv4 may be taken on IPv6. */
static int open_sockets(struct udp *udp, int port, enum udp_sharing sharing)
{
    for (int tries = 1;; tries++) {
        udp->port = port;
        int error = open_socket(udp, IPV4, sharing);
        if (error) return error;
        error = open_socket(udp, IPV6, sharing);
        if (!error || means_no_ipv6(error)) return 0;
        if (port != 0 || error != EADDRINUSE || tries == FREE_PORT_TRIES) return error;
        close_sockets(udp);
    }
}

static void detect_features(struct udp *udp)
{
#if USE_LINUX_CALLS
    udp->has_batch_calls = true;
    /* A kernel without UDP GSO would send a train as a single datagram, so test for it first. */
    if (sockets_set(udp->sockets[IPV4], IPPROTO_UDP, UDP_SEGMENT, 0) == 0)
        udp->max_segment_bytes = MAX_PACKET_BYTES;
#else
    udp->interfaces = interfaces_scan();
#endif
}

int udp_open(int port, enum udp_sharing sharing, struct udp **udp)
{
    struct udp *made = calloc(1, sizeof *made);
    if (!made) return ENOMEM;
    made->sockets[IPV4] = made->sockets[IPV6] = -1;
    made->socket_count = FAMILIES;
    made->sharing = sharing;
    made->sockets_lock = lock_create();
    int error = waiter_open(&made->waiter);
    if (!error) error = made->sockets_lock && udp_receive_batch_init(&made->batch) ? 0 : ENOMEM;
    if (!error) error = open_sockets(made, port, sharing);
    if (error) {
        udp_close(made);
        return error;
    }
    detect_features(made);
    *udp = made;
    return 0;
}

int udp_open_for_groups(int group_port, struct udp **udp)
{
    const int error = udp_open(0, UDP_EXCLUSIVE, udp);
    if (!error) (*udp)->group_port = group_port;
    return error;
}

void udp_close(struct udp *udp)
{
    if (!udp) return;
    close_sockets(udp);
    waiter_close(&udp->waiter);
    lock_destroy(udp->sockets_lock);
    free(udp->batch.bytes);
    free(udp->interfaces);
    free(udp);
}

int udp_port(const struct udp *udp)
{
    return udp->port;
}

int udp_group_port(const struct udp *udp)
{
    return udp->group_port;
}

/* If another thread closes a socket meanwhile, the wait ends early or another socket seems
 * readable. Both are harmless. */
void udp_wait(struct udp *udp, double seconds)
{
    int sockets[WAITER_SOCKETS];
    lock_acquire(udp->sockets_lock);
    udp->waited_count = udp->socket_count;
    memcpy(sockets, udp->sockets, sizeof sockets);
    lock_release(udp->sockets_lock);
    waiter_wait(&udp->waiter, sockets, udp->waited_count, seconds, udp->is_readable);
}

void udp_wake(struct udp *udp)
{
    waiter_wake(&udp->waiter);
}

static int set_for_ipv6(struct udp *udp, int option, int value)
{
    if (udp->sockets[IPV6] < 0) return 0;
    return sockets_set(udp->sockets[IPV6], IPPROTO_IPV6, option, value);
}

int udp_set_multicast_hops(struct udp *udp, int hops)
{
    const int error = sockets_set(udp->sockets[IPV4], IPPROTO_IP, IP_MULTICAST_TTL, hops);
    return error ? error : set_for_ipv6(udp, IPV6_MULTICAST_HOPS, hops);
}

int udp_set_dscp(struct udp *udp, int dscp)
{
    const int traffic_class = dscp << 2; /* the low bits are ECN's */
    const int error = sockets_set(udp->sockets[IPV4], IPPROTO_IP, IP_TOS, traffic_class);
#ifdef _WIN32 /* which refuses it for IPv6, and heeds only a policy of its own for IPv4 */
    return error;
#else
    return error ? error : set_for_ipv6(udp, IPV6_TCLASS, traffic_class);
#endif
}

static int set_ipv4_multicast_interface(int socket, int index, struct in_addr address)
{
#ifdef _WIN32 /* which takes an address in 0.0.0.0/8 for an index */
    const uint32_t request = address.s_addr ? address.s_addr : htonl((uint32_t)index);
#else
    const struct ip_mreqn request = {.imr_address = address, .imr_ifindex = index};
#endif
    return setsockopt(socket, IPPROTO_IP, IP_MULTICAST_IF, &request, sizeof request) ? errno : 0;
}

int udp_set_multicast_interface(struct udp *udp, const struct interface *interface)
{
    const int index = interface ? (int)interface->index : 0;
    struct in_addr address = {.s_addr = INADDR_ANY};
    if (interface && address_is_ipv4(&interface->address))
        address = sockets_ipv4_of(interface->address.ip);
    int error = set_ipv4_multicast_interface(udp->sockets[IPV4], index, address);
    if (error) return error;
    error = set_for_ipv6(udp, IPV6_MULTICAST_IF, index);
    return interface ? error : 0; /* macOS cannot take a choice back */
}
