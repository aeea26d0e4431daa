/* The first stage for one remote sender's packets. It drops duplicates, holds packets back until
 * they are known to have the expected payload, and spreads out an opening burst. For the network
 * thread. */
#pragma once

#include "base/mpsc_queue.h"
#include "dialect/rtp/burst_pacer.h"
#include "dialect/rtp/payload_check.h"

/* Receives the packets that pass, each valid during the call. `retract` says that those from
 * `timestamp` on had the wrong payload after all. */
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
    uint32_t checked_timestamp; /* the packets before it had the right payload */
    struct burst_pacer pacer;

    struct fifo unchecked, waiting;
    int unchecked_count;
    size_t waiting_bytes;
};

void input_filter_release(struct input_filter *filter);

/* False for a duplicate. */
bool input_filter_add(struct input_filter *filter, const struct rtp_packet *packet, double now,
                      struct packet_handler handler);

/* Passes on what is due. Returns when the next is, or INFINITY. */
double input_filter_service(struct input_filter *filter, double now, struct packet_handler handler);

/* From now on, packets pass without waiting for the burst pacer. */
void input_filter_stop_pacing(struct input_filter *filter);
