/* What one sender's packets pass before they are played. Copies are dropped, nothing passes until
 * it is known to hold what the receiver was told, and an opening burst is spread out. */
#pragma once

#include "base/mpsc_queue.h"
#include "dialect/rtp/head_start.h"
#include "dialect/rtp/payload_check.h"

/* The packet lasts for the call. `retract` takes back what was passed from that timestamp on. */
struct packet_taker {
    void (*take)(void *context, const struct rtp_packet *packet, int frames);
    void (*retract)(void *context, uint32_t timestamp);
    void *context;
};

/* Begins as all zeros, but for the payload. */
struct ingress {
    struct rtp_payload payload;
    struct packet_log log;
    struct payload_check check;
    uint32_t checked_timestamp; /* what lies before it was right */
    struct head_start head_start;

    struct fifo unchecked, waiting;
    int unchecked_count;
    size_t waiting_bytes;
};

void ingress_release(struct ingress *ingress);

/* False for a copy. */
bool ingress_add(struct ingress *ingress, const struct rtp_packet *packet, double now,
                 struct packet_taker taker);

/* Passes on what is due. Returns when the next is, or INFINITY. */
double ingress_service(struct ingress *ingress, double now, struct packet_taker taker);

/* No packet is to wait for its time any more. */
void ingress_stop_pacing(struct ingress *ingress);
