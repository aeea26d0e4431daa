/* Inside os/ only: the definition of struct udp, which udp.c, udp_groups.c, udp_receive.c and
 * udp_send.c share. A *train* is a run of datagrams to or from one address, all but the last
 * equally long, that Linux moves as one buffer (UDP GSO and GRO). */
#pragma once

#include "os/platform.h"

#include "os/lock.h"
#include "os/sockets.h"
#include "os/udp.h"
#include "os/waiter.h"

#if USE_LINUX_CALLS && !defined(UDP_GRO) /* a C library older than the kernel */
#define UDP_SEGMENT 103
#define UDP_GRO 104
#endif

#if defined(__APPLE__) || defined(_WIN32)
struct mmsghdr {
    struct msghdr msg_hdr;
    unsigned msg_len;
};
#endif

enum ip_family { IPV4, IPV6, FAMILIES };

/* One system call fills up to this many slots. */
enum { UDP_RECEIVE_SLOTS = 16 };

/* The largest datagram or train. */
enum { UDP_SLOT_BYTES = 1 << 16 };

/* Room for a packet's control messages: its local address, segment size and drop count. */
enum { UDP_CONTROL_BYTES = 96 };

/* The address and control messages that a struct msghdr points to. */
struct udp_metadata {
    union socket_address address;
    _Alignas(struct cmsghdr) uint8_t control[UDP_CONTROL_BYTES];
};

/* What one udp_receive() has fetched. A slot holds one datagram or one train. */
struct udp_receive_batch {
    struct mmsghdr headers[UDP_RECEIVE_SLOTS];
    struct udp_metadata metadata[UDP_RECEIVE_SLOTS];
    struct iovec buffers[UDP_RECEIVE_SLOTS];
    uint8_t *bytes; /* never cleared: only the pages that packets reach become resident */
    int filled, opened;
    int socket_slot;         /* that filled them */
    struct udp_arrival rest; /* what udp_next() has yet to give of that slot */
    size_t segment_bytes;
};

struct udp {
    int port, group_port;
    enum udp_sharing sharing;

    /* The port's own sockets come first, one for each family; that for IPv6 is -1 where IPv6 is
     * off. The rest are bound to groups. They change under the lock, which is never held during a
     * call that can wait. */
    struct lock *sockets_lock;
    int socket_count;
    int sockets[WAITER_SOCKETS];
    struct bound_group {
        struct address name;
        int memberships;
    } bound[WAITER_SOCKETS];
    int own_memberships;

    bool is_readable[WAITER_SOCKETS];
    int waited_count;
    uint32_t drop_counts[WAITER_SOCKETS]; /* as the system last told them */
    int receive_error;
    struct waiter waiter;
    bool has_batch_calls;
    size_t max_segment_bytes;      /* of the packets in a train that we send; 0 for no trains */
    struct interfaces *interfaces; /* only where packets do not say that they were broadcast */
    struct udp_receive_batch batch;
};

static inline enum ip_family ip_family_of(const struct address *address)
{
    return address_is_ipv4(address) ? IPV4 : IPV6;
}

/* Opens a socket bound to `local`, whose port it fills in if that is 0. Returns an error. */
int udp_open_socket(struct address *local, enum udp_sharing sharing, int *socket);

/* False without memory. */
bool udp_receive_batch_init(struct udp_receive_batch *batch);
