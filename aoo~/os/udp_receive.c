#include "os/platform.h"

#include "os/udp_state.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* The system overwrites the sizes in a header that it fills. */
static void reset_header(struct udp_receive_batch *batch, int slot)
{
    struct udp_metadata *metadata = &batch->metadata[slot];
    batch->headers[slot].msg_hdr = (struct msghdr){
        .msg_name = &metadata->address,
        .msg_namelen = sizeof metadata->address,
        .msg_iov = &batch->buffers[slot],
        .msg_iovlen = 1,
        .msg_control = metadata->control,
        .msg_controllen = sizeof metadata->control,
    };
}

bool udp_receive_batch_init(struct udp_receive_batch *batch)
{
    batch->bytes = malloc((size_t)UDP_RECEIVE_SLOTS * UDP_SLOT_BYTES);
    if (!batch->bytes) return false;
    for (int slot = 0; slot < UDP_RECEIVE_SLOTS; slot++) {
        batch->buffers[slot] =
            (struct iovec){batch->bytes + (size_t)slot * UDP_SLOT_BYTES, UDP_SLOT_BYTES};
        reset_header(batch, slot);
    }
    return true;
}

/* Returns the number of slots filled, or -1 and errno. */
static int fill_slots(struct udp *udp, int socket)
{
    struct mmsghdr *headers = udp->batch.headers;
#if USE_LINUX_CALLS
    if (udp->has_batch_calls) {
        const int filled = recvmmsg(socket, headers, UDP_RECEIVE_SLOTS, 0, NULL);
        if (filled >= 0 || errno != ENOSYS) return filled;
        udp->has_batch_calls = false;
    }
#endif
    for (int slot = 0; slot < UDP_RECEIVE_SLOTS; slot++) {
        const ssize_t size = recvmsg(socket, &headers[slot].msg_hdr, 0);
        if (size < 0) return slot > 0 ? slot : -1;
        headers[slot].msg_len = (unsigned)size;
    }
    return UDP_RECEIVE_SLOTS;
}

static void fetch(struct udp *udp, int slot)
{
    udp->is_readable[slot] = false;
    lock_acquire(udp->sockets_lock);
    const int filled = slot < udp->socket_count ? fill_slots(udp, udp->sockets[slot]) : 0;
    const int error = filled < 0 ? errno : 0;
    lock_release(udp->sockets_lock);
    udp->batch.filled = error ? 0 : filled;
    udp->batch.socket_slot = slot;
    if (!error || error == EAGAIN || error == EINTR) return;
    udp->receive_error = error;
    waiter_back_off();
}

int udp_take_receive_error(struct udp *udp)
{
    const int error = udp->receive_error;
    udp->receive_error = 0;
    return error;
}

bool udp_receive(struct udp *udp)
{
    struct udp_receive_batch *batch = &udp->batch;
    while (batch->filled > 0) reset_header(batch, --batch->filled);
    batch->opened = 0;
    batch->rest.packet.size = 0;
    for (int slot = 0; slot < udp->waited_count && batch->filled == 0; slot++)
        if (udp->is_readable[slot]) fetch(udp, slot);
    return batch->filled > 0;
}

static bool was_sent_to_group(const struct udp *udp, const struct in_pktinfo *info)
{
    /* Linux names an address to answer from, which is another one only for a group. */
    if (USE_LINUX_CALLS) return info->ipi_spec_dst.s_addr != info->ipi_addr.s_addr;
    const union socket_address named = {.v4 = {.sin_family = AF_INET, .sin_addr = info->ipi_addr}};
    struct address to;
    sockets_read_address(&named.any, &to);
    return to.is_group || interfaces_have_broadcast(udp->interfaces, &to);
}

static void read_control(struct udp *udp, const struct cmsghdr *control)
{
    struct udp_arrival *arrival = &udp->batch.rest;
    struct address *address = &arrival->packet.address;
    if (control->cmsg_level == IPPROTO_IP && control->cmsg_type == IP_PKTINFO) {
        struct in_pktinfo info;
        memcpy(&info, CMSG_DATA(control), sizeof info);
        arrival->interface = (uint32_t)info.ipi_ifindex;
        sockets_map_ipv4(info.ipi_addr,
                         was_sent_to_group(udp, &info) ? address->group : address->via);
    } else if (control->cmsg_level == IPPROTO_IPV6 && control->cmsg_type == IPV6_PKTINFO) {
        struct in6_pktinfo info;
        memcpy(&info, CMSG_DATA(control), sizeof info);
        arrival->interface = info.ipi6_ifindex;
        memcpy(IN6_IS_ADDR_MULTICAST(&info.ipi6_addr) ? address->group : address->via,
               &info.ipi6_addr, IP_BYTES);
    }
#if USE_LINUX_CALLS
    if (control->cmsg_level == IPPROTO_UDP && control->cmsg_type == UDP_GRO) {
        int segment_bytes = 0;
        memcpy(&segment_bytes, CMSG_DATA(control), sizeof segment_bytes);
        if (segment_bytes > 0) udp->batch.segment_bytes = (size_t)segment_bytes;
    } else if (control->cmsg_level == SOL_SOCKET && control->cmsg_type == SO_RXQ_OVFL) {
        uint32_t *known = &udp->drop_counts[udp->batch.socket_slot];
        if (memcmp(known, CMSG_DATA(control), sizeof *known) != 0)
            udp->receive_error = UDP_OVERFLOWED;
        memcpy(known, CMSG_DATA(control), sizeof *known);
    }
#endif
}

static void open_slot(struct udp *udp, int slot)
{
    struct udp_receive_batch *batch = &udp->batch;
    struct msghdr *header = &batch->headers[slot].msg_hdr;
    struct packet *packet = &batch->rest.packet;
    sockets_read_address(header->msg_name, &packet->address);
    packet->bytes = batch->buffers[slot].iov_base;
    packet->size = batch->headers[slot].msg_len;
    batch->rest.interface = 0;
    batch->segment_bytes = packet->size;
    for (struct cmsghdr *item = CMSG_FIRSTHDR(header); item; item = CMSG_NXTHDR(header, item))
        read_control(udp, item);
}

bool udp_next(struct udp *udp, struct udp_arrival *arrival)
{
    struct udp_receive_batch *batch = &udp->batch;
    struct packet *rest = &batch->rest.packet;
    if (rest->size == 0) {
        if (batch->opened == batch->filled) return false;
        open_slot(udp, batch->opened++);
    }
    *arrival = batch->rest;
    if (rest->size > batch->segment_bytes) arrival->packet.size = batch->segment_bytes;
    rest->bytes += arrival->packet.size;
    rest->size -= arrival->packet.size;
    return true;
}
