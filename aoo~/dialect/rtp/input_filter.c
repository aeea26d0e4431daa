#include "dialect/rtp/input_filter.h"

#include <math.h>
#include <stdlib.h>

/* While the payload is unconfirmed, only the newest so many packets are kept. */
enum { MOST_UNCHECKED = 16 };

struct queued_packet {
    struct link link;
    struct rtp_packet packet;
    int frames;
    double arrived, offset;
    uint8_t bytes[];
};

static void drop_unchecked(struct input_filter *filter)
{
    fifo_free_all(&filter->unchecked);
    filter->unchecked_count = 0;
}

void input_filter_release(struct input_filter *filter)
{
    drop_unchecked(filter);
    fifo_free_all(&filter->waiting);
}

static void hold(struct input_filter *filter, const struct rtp_packet *packet, int frames,
                 double now)
{
    struct queued_packet *queued = malloc(sizeof *queued + packet->size);
    if (!queued) return;
    *queued = (struct queued_packet){.packet = *packet, .frames = frames, .arrived = now};
    queued->packet.bytes = memcpy(queued->bytes, packet->bytes, packet->size);
    fifo_push(&filter->unchecked, &queued->link);
    if (filter->unchecked_count == MOST_UNCHECKED)
        free(fifo_pop(&filter->unchecked));
    else
        filter->unchecked_count++;
}

static void admit_unchecked(struct input_filter *filter)
{
    for (struct link *link; (link = fifo_pop(&filter->unchecked));) {
        struct queued_packet *queued = (struct queued_packet *)link;
        const uint32_t end = queued->packet.timestamp + (uint32_t)queued->frames;
        queued->offset = burst_pacer_note(&filter->pacer, end, queued->frames,
                                          filter->payload.rate_hz, queued->arrived);
        filter->waiting_bytes += sizeof *queued + queued->packet.size;
        fifo_push(&filter->waiting, link);
    }
    filter->unchecked_count = 0;
}

/* A packet can be checked only when the next has come, so the first wrong one has passed
 * already. */
static void retract(struct input_filter *filter, struct packet_handler handler)
{
    struct fifo right = {0};
    for (struct link *link; (link = fifo_pop(&filter->waiting));) {
        struct queued_packet *queued = (struct queued_packet *)link;
        if ((int32_t)(queued->packet.timestamp - filter->checked_timestamp) < 0) {
            fifo_push(&right, link);
            continue;
        }
        filter->waiting_bytes -= sizeof *queued + queued->packet.size;
        free(queued);
    }
    filter->waiting = right;
    handler.retract(handler.context, filter->checked_timestamp);
}

static void check_with_neighbour(struct input_filter *filter, const struct logged_packet *packet,
                                 struct packet_handler handler)
{
    const bool was_confirmed = filter->check.is_confirmed;
    const struct logged_packet *first = packet_log_neighbour(&filter->log, packet, -1);
    const struct logged_packet *second = packet;
    if (!first && !was_confirmed) {
        first = packet;
        second = packet_log_neighbour(&filter->log, packet, 1);
    }
    if (!first || !second) return;

    const enum payload_verdict verdict =
        payload_check_pair(&filter->check, &filter->payload, first, second);
    if (verdict == PAYLOAD_AGREES)
        filter->checked_timestamp = second->timestamp;
    else
        drop_unchecked(filter);
    if (verdict == PAYLOAD_WRONG && was_confirmed) retract(filter, handler);
}

bool input_filter_add(struct input_filter *filter, const struct rtp_packet *packet, double now,
                      struct packet_handler handler)
{
    const struct logged_packet *logged = packet_log_add(&filter->log, packet, now);
    if (!logged) return false;
    check_with_neighbour(filter, logged, handler);

    const int frames = payload_frames(&filter->payload, logged);
    const bool passes_at_once = filter->check.is_confirmed && !filter->unchecked.first &&
                                !filter->waiting.first &&
                                filter->pacer.state == BURST_PACER_BYPASSED;
    if (frames > 0 && passes_at_once)
        handler.take(handler.context, packet, frames);
    else if (frames > 0)
        hold(filter, packet, frames, now);
    if (filter->check.is_confirmed) admit_unchecked(filter);
    return true;
}

double input_filter_service(struct input_filter *filter, double now, struct packet_handler handler)
{
    while (filter->waiting.first) {
        struct queued_packet *queued = (struct queued_packet *)filter->waiting.first;
        const double due = burst_pacer_due(&filter->pacer, queued->offset, now);
        if (due > now) return due;
        fifo_pop(&filter->waiting);
        filter->waiting_bytes -= sizeof *queued + queued->packet.size;
        handler.take(handler.context, &queued->packet, queued->frames);
        free(queued);
    }
    return INFINITY;
}

void input_filter_stop_pacing(struct input_filter *filter)
{
    filter->pacer.state = BURST_PACER_BYPASSED;
}
