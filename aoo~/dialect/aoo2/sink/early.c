#include "dialect/aoo2/sink/early.h"

#include "base/bounds.h"

#include <stdlib.h>
#include <string.h>

static const double KEEP_SECONDS = 0.2, ASK_INTERVAL = 0.008;
static const double REQUESTS_PER_SECOND = 1000;
enum { MAX_PACKETS = 256 };

static void drop_oldest(struct early *early)
{
    free(fifo_pop(&early->packets));
    early->count--;
}

void early_expire(struct early *early, double now)
{
    while (early->count > 0 &&
           now > ((struct early_packet *)early->packets.first)->came_at + KEEP_SECONDS)
        drop_oldest(early);
}

static bool is_of(const struct early_packet *packet, const struct talk *talk, int32_t stream)
{
    return packet->stream == stream && endpoint_equal(&packet->source, &talk->far_end);
}

/* Returns when the source was last asked. */
static double ask_if_due(struct early *early, const struct talk *talk, int32_t stream)
{
    const double now = talk_seconds(talk);
    for (const struct link *link = early->packets.first; link; link = link->next) {
        const struct early_packet *packet = (const struct early_packet *)link;
        if (now < packet->asked_at + ASK_INTERVAL && is_of(packet, talk, stream))
            return packet->asked_at;
    }
    if (bucket_take(&early->requests, now, REQUESTS_PER_SECOND, MAX_FAR_ENDS))
        talk_send(talk, (struct aoo2_packet){.verb = AOO2_ASK_START, .is_signed = true});
    return now;
}

void early_add(struct early *early, const struct talk *talk, const struct aoo2_packet *packet)
{
    const double asked_at = ask_if_due(early, talk, packet->stream);
    const struct fragment *fragment = &packet->data.fragment;
    struct early_packet *copy =
        fragment->size <= MAX_PACKET_BYTES ? malloc(sizeof *copy + fragment->size) : NULL;
    if (!copy) return;
    *copy = (struct early_packet){.source = talk->far_end,
                                  .stream = packet->stream,
                                  .came_at = talk_seconds(talk),
                                  .asked_at = asked_at,
                                  .data = packet->data};
    if (fragment->size > 0)
        copy->data.fragment.bytes = memcpy(copy->bytes, fragment->bytes, fragment->size);
    fifo_push(&early->packets, &copy->link);
    if (++early->count > MAX_PACKETS) drop_oldest(early);
}

struct fifo early_take(struct early *early, const struct talk *talk, int32_t stream)
{
    early_expire(early, talk_seconds(talk));
    struct fifo taken = {0};
    for (int left = early->count; left > 0; left--) {
        struct link *link = fifo_pop(&early->packets);
        const bool is_wanted = is_of((const struct early_packet *)link, talk, stream);
        fifo_push(is_wanted ? &taken : &early->packets, link);
        early->count -= is_wanted;
    }
    return taken;
}
