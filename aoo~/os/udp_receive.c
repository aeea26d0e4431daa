#include "os/platform.h"

#include "os/udp_state.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* The system overwrites the sizes in a header that it fills. */
static void reset_header(struct inbox *inbox, int slot)
{
    struct envelope *envelope = &inbox->envelopes[slot];
    inbox->headers[slot].msg_hdr = (struct msghdr){
        .msg_name = &envelope->address,
        .msg_namelen = sizeof envelope->address,
        .msg_iov = &inbox->spaces[slot],
        .msg_iovlen = 1,
        .msg_control = envelope->control,
        .msg_controllen = sizeof envelope->control,
    };
}

bool udp_prepare_inbox(struct inbox *inbox)
{
    inbox->bytes = malloc((size_t)INBOX_SLOTS * SLOT_BYTES);
    if (!inbox->bytes) return false;
    for (int slot = 0; slot < INBOX_SLOTS; slot++) {
        inbox->spaces[slot] = (struct iovec){inbox->bytes + (size_t)slot * SLOT_BYTES, SLOT_BYTES};
        reset_header(inbox, slot);
    }
    return true;
}

/* Returns the number of slots filled, or -1 and errno. */
static int fill_slots(struct udp *udp, int socket)
{
    struct mmsghdr *headers = udp->inbox.headers;
#if USE_LINUX_CALLS
    if (udp->has_batch_calls) {
        const int filled = recvmmsg(socket, headers, INBOX_SLOTS, 0, NULL);
        if (filled >= 0 || errno != ENOSYS) return filled;
        udp->has_batch_calls = false;
    }
#endif
    for (int slot = 0; slot < INBOX_SLOTS; slot++) {
        const ssize_t size = recvmsg(socket, &headers[slot].msg_hdr, 0);
        if (size < 0) return slot > 0 ? slot : -1;
        headers[slot].msg_len = (unsigned)size;
    }
    return INBOX_SLOTS;
}

static void fetch(struct udp *udp, int slot)
{
    udp->is_readable[slot] = false;
    lock_acquire(udp->sockets_lock);
    const int filled = slot < udp->socket_count ? fill_slots(udp, udp->sockets[slot]) : 0;
    const int error = filled < 0 ? errno : 0;
    lock_release(udp->sockets_lock);
    udp->inbox.filled = error ? 0 : filled;
    udp->inbox.socket_slot = slot;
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
    struct inbox *inbox = &udp->inbox;
    while (inbox->filled > 0) reset_header(inbox, --inbox->filled);
    inbox->opened = 0;
    inbox->rest.packet.size = 0;
    for (int slot = 0; slot < udp->waited_count && inbox->filled == 0; slot++)
        if (udp->is_readable[slot]) fetch(udp, slot);
    return inbox->filled > 0;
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
    struct udp_arrival *arrival = &udp->inbox.rest;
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
        if (segment_bytes > 0) udp->inbox.segment_bytes = (size_t)segment_bytes;
    } else if (control->cmsg_level == SOL_SOCKET && control->cmsg_type == SO_RXQ_OVFL) {
        uint32_t *known = &udp->drop_counts[udp->inbox.socket_slot];
        if (memcmp(known, CMSG_DATA(control), sizeof *known) != 0)
            udp->receive_error = UDP_OVERFLOWED;
        memcpy(known, CMSG_DATA(control), sizeof *known);
    }
#endif
}

static void open_slot(struct udp *udp, int slot)
{
    struct inbox *inbox = &udp->inbox;
    struct msghdr *header = &inbox->headers[slot].msg_hdr;
    struct packet *packet = &inbox->rest.packet;
    sockets_read_address(header->msg_name, &packet->address);
    packet->bytes = inbox->spaces[slot].iov_base;
    packet->size = inbox->headers[slot].msg_len;
    inbox->rest.interface = 0;
    inbox->segment_bytes = packet->size;
    for (struct cmsghdr *item = CMSG_FIRSTHDR(header); item; item = CMSG_NXTHDR(header, item))
        read_control(udp, item);
}

bool udp_next(struct udp *udp, struct udp_arrival *arrival)
{
    struct inbox *inbox = &udp->inbox;
    struct packet *rest = &inbox->rest.packet;
    if (rest->size == 0) {
        if (inbox->opened == inbox->filled) return false;
        open_slot(udp, inbox->opened++);
    }
    *arrival = inbox->rest;
    if (rest->size > inbox->segment_bytes) arrival->packet.size = inbox->segment_bytes;
    rest->bytes += arrival->packet.size;
    rest->size -= arrival->packet.size;
    return true;
}
