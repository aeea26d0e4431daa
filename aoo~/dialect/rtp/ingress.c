#include "dialect/rtp/ingress.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_UNCHECKED = 16 };

struct queued_packet {
    struct link link;
    struct rtp_packet packet;
    int frames;
    double arrived, offset;
    uint8_t bytes[];
};

static void drop_unchecked(struct ingress *ingress)
{
    fifo_free_all(&ingress->unchecked);
    ingress->unchecked_count = 0;
}

void ingress_release(struct ingress *ingress)
{
    drop_unchecked(ingress);
    fifo_free_all(&ingress->waiting);
}

static void hold(struct ingress *ingress, const struct rtp_packet *packet, int frames, double now)
{
    struct queued_packet *queued = malloc(sizeof *queued + packet->size);
    if (!queued) return;
    *queued = (struct queued_packet){.packet = *packet, .frames = frames, .arrived = now};
    queued->packet.bytes = memcpy(queued->bytes, packet->bytes, packet->size);
    fifo_push(&ingress->unchecked, &queued->link);
    if (ingress->unchecked_count == MOST_UNCHECKED)
        free(fifo_pop(&ingress->unchecked));
    else
        ingress->unchecked_count++;
}

static void admit_unchecked(struct ingress *ingress)
{
    for (struct link *link; (link = fifo_pop(&ingress->unchecked));) {
        struct queued_packet *queued = (struct queued_packet *)link;
        const uint32_t end = queued->packet.timestamp + (uint32_t)queued->frames;
        queued->offset = head_start_note(&ingress->head_start, end, queued->frames,
                                         ingress->payload.rate_hz, queued->arrived);
        ingress->waiting_bytes += sizeof *queued + queued->packet.size;
        fifo_push(&ingress->waiting, link);
    }
    ingress->unchecked_count = 0;
}

/* A packet is judged only by the next, so the first wrong one has passed already. */
static void retract(struct ingress *ingress, struct packet_taker taker)
{
    struct fifo right = {0};
    for (struct link *link; (link = fifo_pop(&ingress->waiting));) {
        struct queued_packet *queued = (struct queued_packet *)link;
        if ((int32_t)(queued->packet.timestamp - ingress->checked_timestamp) < 0) {
            fifo_push(&right, link);
            continue;
        }
        ingress->waiting_bytes -= sizeof *queued + queued->packet.size;
        free(queued);
    }
    ingress->waiting = right;
    taker.retract(taker.context, ingress->checked_timestamp);
}

static void judge(struct ingress *ingress, const struct logged_packet *packet,
                  struct packet_taker taker)
{
    const bool was_confirmed = ingress->check.is_confirmed;
    const struct logged_packet *first = packet_log_neighbour(&ingress->log, packet, -1);
    const struct logged_packet *second = packet;
    if (!first && !was_confirmed) {
        first = packet;
        second = packet_log_neighbour(&ingress->log, packet, 1);
    }
    if (!first || !second) return;

    const enum payload_verdict verdict =
        payload_check_pair(&ingress->check, &ingress->payload, first, second);
    if (verdict == PAYLOAD_AGREES)
        ingress->checked_timestamp = second->timestamp;
    else
        drop_unchecked(ingress);
    if (verdict == PAYLOAD_WRONG && was_confirmed) retract(ingress, taker);
}

bool ingress_add(struct ingress *ingress, const struct rtp_packet *packet, double now,
                 struct packet_taker taker)
{
    const struct logged_packet *logged = packet_log_add(&ingress->log, packet, now);
    if (!logged) return false;
    judge(ingress, logged, taker);

    const int frames = payload_frames(&ingress->payload, logged);
    const bool passes_at_once = ingress->check.is_confirmed && !ingress->unchecked.first &&
                                !ingress->waiting.first &&
                                ingress->head_start.state == HEAD_START_NONE;
    if (frames > 0 && passes_at_once)
        taker.take(taker.context, packet, frames);
    else if (frames > 0)
        hold(ingress, packet, frames, now);
    if (ingress->check.is_confirmed) admit_unchecked(ingress);
    return true;
}

double ingress_service(struct ingress *ingress, double now, struct packet_taker taker)
{
    while (ingress->waiting.first) {
        struct queued_packet *queued = (struct queued_packet *)ingress->waiting.first;
        const double due = head_start_due(&ingress->head_start, queued->offset, now);
        if (due > now) return due;
        fifo_pop(&ingress->waiting);
        ingress->waiting_bytes -= sizeof *queued + queued->packet.size;
        taker.take(taker.context, &queued->packet, queued->frames);
        free(queued);
    }
    return INFINITY;
}

void ingress_stop_pacing(struct ingress *ingress)
{
    ingress->head_start.state = HEAD_START_NONE;
}
