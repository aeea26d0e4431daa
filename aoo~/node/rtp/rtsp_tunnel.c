#include "node/rtp/rtsp_tunnel.h"

#include "node/problem.h"
#include "stream/demux.h"
#include "wire/rtp/packet.h"
#include "wire/rtp/rtcp.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The port's thread waits only on its UDP socket, so it polls the connection: often for audio,
 * whose arrival times matter, and less often for requests and reports. */
static const double AUDIO_POLL_SECONDS = 1e-3, CONTROL_POLL_SECONDS = 5e-3;

/* Bound how much audio waits for a slow client, in the system and here. Beyond that it is dropped,
 * so that the delay does not keep growing. */
enum { SYSTEM_BUFFER_BYTES = 1 << 18, QUEUE_BYTES = 1 << 16 };

/* Passes one RTSP message between threads: one fills it when it is empty, and the other empties
 * it. */
struct slot {
    atomic_size_t size;
    char bytes[RTSP_MAX_MESSAGE_BYTES];
};

struct rtsp_tunnel {
    struct packet_hook hook;
    struct node *node;
    struct tcp *tcp;
    struct address far_end;
    double poll_seconds;

    atomic_int error;
    atomic_uchar rtp_channel, rtcp_channel;
    atomic_bool has_overflowed;
    struct slot incoming, outgoing;

    /* The port thread's own. */
    size_t in_size, out_size;
    uint8_t in[RTSP_MAX_MESSAGE_BYTES + MAX_INTERLEAVED_BYTES];
    uint8_t out[QUEUE_BYTES + TEXT_BUFFER_BYTES]; /* audio leaves room for a message */
};

static void note_error(struct rtsp_tunnel *tunnel, int error)
{
    if (error && error != TCP_LATER) atomic_store(&tunnel->error, error);
}

static void enqueue(struct rtsp_tunnel *tunnel, const void *bytes, size_t size)
{
    memcpy(tunnel->out + tunnel->out_size, bytes, size);
    tunnel->out_size += size;
}

static void flush(struct rtsp_tunnel *tunnel)
{
    const size_t message_bytes = atomic_load(&tunnel->outgoing.size);
    if (message_bytes > 0 && tunnel->out_size + message_bytes <= sizeof tunnel->out) {
        enqueue(tunnel, tunnel->outgoing.bytes, message_bytes);
        atomic_store(&tunnel->outgoing.size, 0);
    }
    if (tunnel->out_size == 0) return;
    size_t size = 0;
    note_error(tunnel, tcp_write(tunnel->tcp, tunnel->out, tunnel->out_size, &size));
    tunnel->out_size -= size;
    if (size > 0) memmove(tunnel->out, tunnel->out + size, tunnel->out_size);
}

/* What does not fit is dropped whole, which the far end sees as loss. */
static bool take_outgoing(struct packet_hook *hook, struct packet *packet)
{
    struct rtsp_tunnel *tunnel = (struct rtsp_tunnel *)hook;
    if (packet->address.tunnel != tunnel->far_end.tunnel) return false;
    if (atomic_load(&tunnel->error)) return true;
    const size_t size = INTERLEAVED_HEADER_BYTES + packet->size;
    if (tunnel->out_size + size > QUEUE_BYTES) flush(tunnel);
    if (tunnel->out_size + size > QUEUE_BYTES) {
        atomic_store(&tunnel->has_overflowed, true);
        return true;
    }
    const bool is_rtcp = rtcp_recognises(packet->bytes, packet->size);
    uint8_t header[INTERLEAVED_HEADER_BYTES];
    interleaved_write_header(header,
                             atomic_load(is_rtcp ? &tunnel->rtcp_channel : &tunnel->rtp_channel),
                             (uint16_t)packet->size);
    enqueue(tunnel, header, sizeof header);
    enqueue(tunnel, packet->bytes, packet->size);
    return true;
}

static bool fill(struct slot *slot, const void *bytes, size_t size)
{
    if (atomic_load(&slot->size) > 0) return false;
    memcpy(slot->bytes, bytes, size);
    atomic_store(&slot->size, size);
    return true;
}

static bool is_ours(const struct rtsp_tunnel *tunnel, int channel, const struct packet *packet)
{
    return (channel == atomic_load(&tunnel->rtp_channel) ||
            channel == atomic_load(&tunnel->rtcp_channel)) &&
           packet->size > 0 && packet->bytes[0] >> 6 == RTP_VERSION;
}

/* Returns whether anything was passed on. */
static bool take_incoming(struct rtsp_tunnel *tunnel, struct instant now, struct outbox *outbox)
{
    size_t size = 0, used = 0;
    const size_t room = sizeof tunnel->in - tunnel->in_size;
    const int error =
        room > 0 ? tcp_read(tunnel->tcp, tunnel->in + tunnel->in_size, room, &size) : 0;
    tunnel->in_size += size;

    struct interleaved_item item;
    enum rtsp_result result;
    while ((result = interleaved_parse(tunnel->in + used, tunnel->in_size - used, &item)) ==
           RTSP_COMPLETE) {
        const struct packet packet = {tunnel->far_end, item.end - item.begin,
                                      tunnel->in + used + item.begin};
        if (item.is_message && !fill(&tunnel->incoming, packet.bytes, packet.size)) break;
        if (!item.is_message && is_ours(tunnel, item.channel, &packet))
            demux_receive(tunnel->hook.demux, &packet, now, outbox);
        used += item.end;
    }
    tunnel->in_size -= used;
    if (used > 0) memmove(tunnel->in, tunnel->in + used, tunnel->in_size);
    if (result != RTSP_COMPLETE) note_error(tunnel, result == RTSP_TOO_LARGE ? TCP_GARBLED : error);
    return used > 0;
}

static double service(struct packet_hook *hook, struct instant now, struct outbox *outbox)
{
    struct rtsp_tunnel *tunnel = (struct rtsp_tunnel *)hook;
    if (atomic_load(&tunnel->error)) return INFINITY;
    const bool has_passed_on = take_incoming(tunnel, now, outbox);
    flush(tunnel);
    return now.seconds +
           /* at once, if the endpoints have packets to act on */
           (has_passed_on ? 0 : tunnel->poll_seconds);
}

static uint16_t next_id(void)
{
    static atomic_uint count;
    return (uint16_t)(1 + atomic_fetch_add(&count, 1) % UINT16_MAX);
}

struct rtsp_tunnel *rtsp_tunnel_open(struct tcp *tcp, struct rtsp_buffers *buffers, int port,
                                     enum role role, struct problem *problem)
{
    struct rtsp_tunnel *tunnel = calloc(1, sizeof *tunnel);
    if (tunnel) tunnel->node = node_open(port, problem);
    if (!tunnel || !tunnel->node) {
        if (!tunnel) problem_set(problem, "out of memory");
        free(tunnel);
        return NULL;
    }
    tunnel->hook = (struct packet_hook){.redirect = take_outgoing, .service = service};
    tunnel->tcp = tcp;
    tunnel->far_end = tcp_remote_address(tcp);
    tunnel->far_end.tunnel = next_id();
    tunnel->poll_seconds = role == ROLE_SINK ? AUDIO_POLL_SECONDS : CONTROL_POLL_SECONDS;
    memcpy(tunnel->in, buffers->in, buffers->in_size);
    tunnel->in_size = buffers->in_size;
    buffers->in_size = 0;
    if (role == ROLE_SOURCE) tcp_limit_buffers(tcp, SYSTEM_BUFFER_BYTES);
    node_attach_hook(tunnel->node, &tunnel->hook);
    return tunnel;
}

void rtsp_tunnel_close(struct rtsp_tunnel *tunnel, struct rtsp_buffers *buffers)
{
    if (!tunnel) return;
    node_detach_hook(tunnel->node, &tunnel->hook);
    flush(tunnel);
    rtsp_tunnel_write(tunnel, buffers);
    flush(tunnel);
    node_close(tunnel->node);
    free(tunnel);
}

uint16_t rtsp_tunnel_id(const struct rtsp_tunnel *tunnel)
{
    return tunnel->far_end.tunnel;
}

int rtsp_tunnel_port(const struct rtsp_tunnel *tunnel)
{
    return node_port(tunnel->node);
}

void rtsp_tunnel_set_channels(struct rtsp_tunnel *tunnel, struct rtsp_channels channels)
{
    atomic_store(&tunnel->rtp_channel, channels.rtp);
    atomic_store(&tunnel->rtcp_channel, channels.rtcp);
}

int rtsp_tunnel_read(struct rtsp_tunnel *tunnel, struct rtsp_buffers *buffers)
{
    const int error = atomic_load(&tunnel->error); /* first, or a last message could be missed */
    const size_t size = atomic_load(&tunnel->incoming.size);
    if (size == 0 || size > sizeof buffers->in - buffers->in_size) return error;
    memcpy(buffers->in + buffers->in_size, tunnel->incoming.bytes, size);
    buffers->in_size += size;
    atomic_store(&tunnel->incoming.size, 0);
    return 0;
}

int rtsp_tunnel_write(struct rtsp_tunnel *tunnel, struct rtsp_buffers *buffers)
{
    if (buffers->out.size > 0 && fill(&tunnel->outgoing, buffers->out.text, buffers->out.size)) {
        buffers->out.size = 0;
        node_wake(tunnel->node);
    }
    return atomic_load(&tunnel->error);
}

bool rtsp_tunnel_has_overflowed(const struct rtsp_tunnel *tunnel)
{
    return atomic_load(&tunnel->has_overflowed);
}
