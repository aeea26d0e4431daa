/* What the udp*.c files share. */
#pragma once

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
enum { UDP_RECEIVE_SLOTS = 16, UDP_SLOT_BYTES = 1 << 16, UDP_CONTROL_BYTES = 96 };

/* What a message header points to, but for the payload. */
struct udp_metadata {
    union socket_address address;
    _Alignas(struct cmsghdr) uint8_t control[UDP_CONTROL_BYTES];
};

/* A slot holds one datagram, or a train: several from one sender, all but the last equally long. */
struct udp_receive_batch {
    struct mmsghdr headers[UDP_RECEIVE_SLOTS];
    struct udp_metadata metadata[UDP_RECEIVE_SLOTS];
    struct iovec buffers[UDP_RECEIVE_SLOTS];
    uint8_t *bytes; /* never cleared: only the pages that packets reach become resident */
    int filled, opened;
    int socket_slot;         /* that filled them */
    struct udp_arrival rest; /* of the slot opened last */
    size_t segment_bytes;
};

struct udp {
    int port, group_port;
    enum udp_sharing sharing;

    /* The port's own come first, one a family, with -1 for IPv6 where it is off. The rest are bound
     * to groups, and change under the lock, which is never held for a call that can wait. */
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

/* Bound to `local`, whose port it fills in if that is 0. Returns an error. */
int udp_open_socket(struct address *local, enum udp_sharing sharing, int *socket);

/* False without memory. */
bool udp_receive_batch_init(struct udp_receive_batch *batch);
