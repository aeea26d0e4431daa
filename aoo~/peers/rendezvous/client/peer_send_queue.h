/* The sending side of messages to one peer: cuts them into fragments, and resends those of reliable
 * messages until they are acknowledged. For the port's thread. */
#pragma once

#include "base/fifo.h"
#include "wire/aoo2_net/peer_packet.h"

/* Begins as all zeros. */
struct peer_send_queue {
    struct fifo unacknowledged;
    int count;
    size_t bytes;
    uint32_t reliable_count, unreliable_count;
};

struct outgoing_peer_message {
    struct typed_data content;
    uint64_t due_time; /* an NTP timestamp, or 0 for none */
    int packet_bytes;  /* exceeded if there would be over MAX_PEER_FRAGMENTS */
};

struct peer_fragment_output {
    void (*send)(void *owner, const struct peer_fragment *fragment);
    void *owner;
};

/* Sends an unreliable message at once. */
void peer_send_queue_send_once(struct peer_send_queue *send_queue,
                               const struct outgoing_peer_message *message,
                               struct peer_fragment_output output);

/* Copies a reliable message, for the next service to send. False if too much is waiting already. */
bool peer_send_queue_add(struct peer_send_queue *send_queue,
                         const struct outgoing_peer_message *message);

void peer_send_queue_acknowledge(struct peer_send_queue *send_queue, struct peer_ack ack);

/* Sends what is due. Returns when to call again, or INFINITY. */
double peer_send_queue_service(struct peer_send_queue *send_queue, double now_seconds,
                               double round_trip_seconds, struct peer_fragment_output output);

/* Back to all zeros. */
void peer_send_queue_clear(struct peer_send_queue *send_queue);
