/* Sends a batch of packets. Where the system has UDP GSO, packets for one address leave as a train:
 * they pass through its network stack as one buffer, and are cut apart at the end. That saves
 * system calls, which are the main cost of a wide stream. */
#include "os/platform.h"

#include "os/udp_state.h"

#include <errno.h>
#include <string.h>

#if USE_LINUX_CALLS
#include <linux/sockios.h>
#include <sys/ioctl.h>
#endif

/* Linux's limits: a train must fit one IP packet with its headers, and have at most 64 segments. */
enum { MAX_TRAIN_BYTES = 65000, MAX_TRAIN_PACKETS = 64 };

#ifdef __APPLE__ /* whose firewall is reported to break a socket that sends control messages */
enum { CAN_NAME_SOURCE = false };
#else
enum { CAN_NAME_SOURCE = true };
#endif

_Static_assert((int)OUTBOX_PACKETS <= (int)MAX_TRAIN_PACKETS, "a batch may become one train");

struct train {
    const struct address *to;
    struct iovec *packets;
    int count;
    size_t segment_bytes; /* of every packet; only the last may be shorter */
    int error;
};

/* The packets of one family. */
struct send_batch {
    int socket;
    int train_count, packet_count;
    struct train trains[OUTBOX_PACKETS];
    struct iovec packets[OUTBOX_PACKETS];   /* train by train */
    struct train *train_of[OUTBOX_PACKETS]; /* in the caller's order */
};

static bool is_same_route(const struct address *a, const struct address *b)
{
    return address_equal(a, b) && memcmp(a->via, b->via, IP_BYTES) == 0;
}

static void form_train(struct send_batch *batch, const struct packet *packets, int first, int count,
                       size_t max_segment_bytes)
{
    struct train *train = &batch->trains[batch->train_count++];
    const size_t segment_bytes = packets[first].size;
    *train = (struct train){.to = &packets[first].address,
                            .packets = &batch->packets[batch->packet_count],
                            .segment_bytes = segment_bytes};
    size_t bytes = 0;
    for (int i = first; i < count; i++) {
        const size_t size = packets[i].size;
        if (!is_same_route(&packets[i].address, train->to)) continue;
        bytes += size;
        if (i > first && (size > segment_bytes || size == 0 || bytes > MAX_TRAIN_BYTES)) break;
        train->packets[train->count++] = (struct iovec){packets[i].bytes, size};
        batch->train_of[i] = train;
        if (size < segment_bytes || segment_bytes > max_segment_bytes) break;
    }
    batch->packet_count += train->count;
}

static void add_control(struct msghdr *header, int level, int type, const void *value, size_t size)
{
    struct cmsghdr *item = (void *)((uint8_t *)header->msg_control + header->msg_controllen);
    memset(item, 0, CMSG_SPACE(size));
    item->cmsg_level = level;
    item->cmsg_type = type;
    item->cmsg_len = (unsigned)CMSG_LEN(size);
    memcpy(CMSG_DATA(item), value, size);
    header->msg_controllen += (socklen_t)CMSG_SPACE(size);
}

static void add_via(struct msghdr *header, const struct address *to)
{
    if (address_is_ipv4(to)) {
        const struct in_pktinfo info = {.ipi_spec_dst = sockets_ipv4_of(to->via)};
        add_control(header, IPPROTO_IP, IP_PKTINFO, &info, sizeof info);
    } else {
        struct in6_pktinfo info = {.ipi6_ifindex = to->scope};
        memcpy(&info.ipi6_addr, to->via, IP_BYTES);
        add_control(header, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof info);
    }
}

static struct msghdr make_header(const struct train *train, bool use_via,
                                 struct udp_metadata *metadata)
{
    struct msghdr header = {
        .msg_name = &metadata->address,
        .msg_namelen = sockets_write_address(train->to, &metadata->address),
        .msg_iov = train->packets,
        .msg_iovlen = (uint8_t)train->count,
        .msg_control = metadata->control,
    };
    if (CAN_NAME_SOURCE && use_via && address_has_via(train->to)) add_via(&header, train->to);
#if USE_LINUX_CALLS
    const uint16_t segment_bytes = (uint16_t)train->segment_bytes;
    if (train->count > 1)
        add_control(&header, IPPROTO_UDP, UDP_SEGMENT, &segment_bytes, sizeof segment_bytes);
#endif
    if (header.msg_controllen == 0) header.msg_control = NULL;
    return header;
}

static int send_once(int socket, const struct train *train, bool use_via)
{
    struct udp_metadata metadata;
    const struct msghdr header = make_header(train, use_via, &metadata);
    if (sendmsg(socket, &header, 0) >= 0) return 0;
#ifdef EHOSTDOWN
    if (errno == EHOSTDOWN) return UDP_HOST_ABSENT;
#endif
    return errno == EAGAIN || errno == ENOBUFS ? UDP_CONGESTED : errno;
}

static int send_whole(int socket, const struct train *train)
{
    const int error = send_once(socket, train, true);
    return error > 0 && address_has_via(train->to) ? send_once(socket, train, false) : error;
}

/* Sends the packets one by one if the train is refused. A route refuses trains whose packets exceed
 * its MTU, and some devices refuse all trains. */
static int send_or_split(struct udp *udp, int socket, const struct train *train)
{
    const int refusal = send_whole(socket, train);
    if (refusal <= 0 || train->count == 1) return refusal;
    for (int i = 0; i < train->count; i++) {
        const struct train single = {.to = train->to, .packets = &train->packets[i], .count = 1};
        const int error = send_whole(socket, &single);
        if (error) return error;
    }
    if (refusal == EINVAL || refusal == EMSGSIZE || refusal == EIO)
        udp->max_segment_bytes = train->segment_bytes - 1;
    return 0;
}

#if USE_LINUX_CALLS

static void send_trains_at_once(struct udp *udp, struct send_batch *batch)
{
    struct mmsghdr headers[OUTBOX_PACKETS];
    struct udp_metadata metadata[OUTBOX_PACKETS];
    for (int i = 0; i < batch->train_count; i++)
        headers[i].msg_hdr = make_header(&batch->trains[i], true, &metadata[i]);
    /* The call stops at the first train that fails. */
    for (int i = 0; i < batch->train_count; i++) {
        const int sent =
            sendmmsg(batch->socket, headers + i, (unsigned)(batch->train_count - i), 0);
        if (sent < 0 && errno == ENOSYS) udp->has_batch_calls = false;
        if (sent > 0) i += sent;
        if (i < batch->train_count)
            batch->trains[i].error = send_or_split(udp, batch->socket, &batch->trains[i]);
    }
}

#endif

static void send_trains(struct udp *udp, struct send_batch *batch)
{
#if USE_LINUX_CALLS
    if (udp->has_batch_calls && batch->socket >= 0 && batch->train_count > 1) {
        send_trains_at_once(udp, batch);
        return;
    }
#endif
    for (struct train *train = batch->trains; train < batch->trains + batch->train_count; train++)
        train->error = batch->socket < 0 ? EAFNOSUPPORT : send_or_split(udp, batch->socket, train);
}

static void send_family(struct udp *udp, enum ip_family family, const struct packet *packets,
                        int count, int errors[])
{
    struct send_batch batch;
    batch.socket = udp->sockets[family];
    batch.train_count = batch.packet_count = 0;
    for (int i = 0; i < count; i++) batch.train_of[i] = NULL;
    for (int i = 0; i < count; i++)
        if (!batch.train_of[i] && ip_family_of(&packets[i].address) == family)
            form_train(&batch, packets, i, count, udp->max_segment_bytes);
    send_trains(udp, &batch);
    for (int i = 0; i < count; i++)
        if (batch.train_of[i]) errors[i] = batch.train_of[i]->error;
}

void udp_send(struct udp *udp, const struct packet *packets, int count, int errors[])
{
    send_family(udp, IPV4, packets, count, errors);
    send_family(udp, IPV6, packets, count, errors);
}

size_t udp_unsent_bytes(const struct udp *udp)
{
    size_t total = 0;
#if USE_LINUX_CALLS
    for (int family = 0, bytes = 0; family < FAMILIES; family++)
        if (udp->sockets[family] >= 0 && ioctl(udp->sockets[family], SIOCOUTQ, &bytes) == 0)
            total += (size_t)bytes;
#else
    (void)udp;
#endif
    return total;
}
