/* The messages for one peer: cuts them up, and repeats the reliable ones until they have come. */
#pragma once

#include "base/mpsc_queue.h"
#include "wire/aoo2_net/peer_packet.h"

/* Begins as all zeros. */
struct outbound {
    struct fifo unacknowledged;
    int count;
    size_t bytes;
    uint32_t reliable_count, unreliable_count;
};

struct letter {
    struct typed_data content;
    uint64_t due_time;
    int packet_bytes; /* exceeded if the fragments would be too many */
};

struct courier {
    void (*carry)(void *owner, const struct peer_fragment *fragment);
    void *owner;
};

void outbound_send_once(struct outbound *outbound, const struct letter *letter,
                        struct courier courier);

/* False if too much is waiting already. */
bool outbound_queue(struct outbound *outbound, const struct letter *letter);

void outbound_acknowledge(struct outbound *outbound, struct peer_ack ack);

/* Sends what is due. Returns when to call again, or INFINITY. */
double outbound_service(struct outbound *outbound, double now_seconds, double round_trip_seconds,
                        struct courier courier);

/* Back to all zeros. */
void outbound_clear(struct outbound *outbound);
