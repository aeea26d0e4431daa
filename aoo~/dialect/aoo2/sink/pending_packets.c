#include "dialect/aoo2/sink/pending_packets.h"

#include "base/bounds.h"

#include <stdlib.h>
#include <string.h>

/* A packet must wait for a round trip, in which the `start` is requested and sent. */
static const double KEEP_SECONDS = 0.2;

/* The least time between two requests for one stream, so that not every packet causes one. */
static const double ASK_INTERVAL_SECONDS = 0.008;

/* Anyone can send such packets, so the requests and the memory for all sources are bounded. */
static const double REQUESTS_PER_SECOND = 1000;
enum { MAX_PACKETS = 256 };

static void drop_oldest(struct aoo2_pending_packets *pending)
{
    free(fifo_pop(&pending->packets));
    pending->count--;
}

void aoo2_pending_packets_expire(struct aoo2_pending_packets *pending, double now)
{
    while (pending->count > 0 &&
           now > ((struct aoo2_pending_packet *)pending->packets.first)->arrived_at + KEEP_SECONDS)
        drop_oldest(pending);
}

static bool is_of(const struct aoo2_pending_packet *packet, const struct aoo2_io *io,
                  int32_t stream)
{
    return packet->stream == stream && endpoint_equal(&packet->source, &io->far_end);
}

/* Returns when the source was last asked. */
static double ask_if_due(struct aoo2_pending_packets *pending, const struct aoo2_io *io,
                         int32_t stream)
{
    const double now = aoo2_io_seconds(io);
    for (const struct link *link = pending->packets.first; link; link = link->next) {
        const struct aoo2_pending_packet *packet = (const struct aoo2_pending_packet *)link;
        if (now < packet->asked_at + ASK_INTERVAL_SECONDS && is_of(packet, io, stream))
            return packet->asked_at;
    }
    if (bucket_take(&pending->requests, now, REQUESTS_PER_SECOND, MAX_FAR_ENDS))
        aoo2_io_send(io, (struct aoo2_packet){.verb = AOO2_ASK_START, .is_signed = true});
    return now;
}

void aoo2_pending_packets_add(struct aoo2_pending_packets *pending, const struct aoo2_io *io,
                              const struct aoo2_packet *packet)
{
    const double asked_at = ask_if_due(pending, io, packet->stream);
    const struct fragment *fragment = &packet->data.fragment;
    struct aoo2_pending_packet *copy =
        fragment->size <= MAX_PACKET_BYTES ? malloc(sizeof *copy + fragment->size) : NULL;
    if (!copy) return;
    *copy = (struct aoo2_pending_packet){.source = io->far_end,
                                         .stream = packet->stream,
                                         .arrived_at = aoo2_io_seconds(io),
                                         .asked_at = asked_at,
                                         .data = packet->data};
    if (fragment->size > 0)
        copy->data.fragment.bytes = memcpy(copy->bytes, fragment->bytes, fragment->size);
    fifo_push(&pending->packets, &copy->link);
    if (++pending->count > MAX_PACKETS) drop_oldest(pending);
}

struct fifo aoo2_pending_packets_take(struct aoo2_pending_packets *pending,
                                      const struct aoo2_io *io, int32_t stream)
{
    aoo2_pending_packets_expire(pending, aoo2_io_seconds(io));
    struct fifo taken = {0};
    for (int left = pending->count; left > 0; left--) {
        struct link *link = fifo_pop(&pending->packets);
        const bool is_wanted = is_of((const struct aoo2_pending_packet *)link, io, stream);
        fifo_push(is_wanted ? &taken : &pending->packets, link);
        pending->count -= is_wanted;
    }
    return taken;
}
