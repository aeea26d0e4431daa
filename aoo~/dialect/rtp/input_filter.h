/* What one sender's packets pass before they are played. Copies are dropped, nothing passes until
 * it is known to hold what the receiver was told, and an opening burst is spread out. */
#pragma once

#include "base/mpsc_queue.h"
#include "dialect/rtp/burst_pacer.h"
#include "dialect/rtp/payload_check.h"

/* The packet lasts for the call. `retract` takes back what was passed from that timestamp on. */
struct packet_handler {
    void (*take)(void *context, const struct rtp_packet *packet, int frames);
    void (*retract)(void *context, uint32_t timestamp);
    void *context;
};

/* Begins as all zeros, but for the payload. */
struct input_filter {
    struct rtp_payload payload;
    struct packet_log log;
    struct payload_check check;
    uint32_t checked_timestamp; /* what lies before it was right */
    struct burst_pacer pacer;

    struct fifo unchecked, waiting;
    int unchecked_count;
    size_t waiting_bytes;
};

void input_filter_release(struct input_filter *filter);

/* False for a copy. */
bool input_filter_add(struct input_filter *filter, const struct rtp_packet *packet, double now,
                      struct packet_handler handler);

/* Passes on what is due. Returns when the next is, or INFINITY. */
double input_filter_service(struct input_filter *filter, double now, struct packet_handler handler);

/* No packet is to wait for its time any more. */
void input_filter_stop_pacing(struct input_filter *filter);
