/* The receiving side of messages from one peer: joins their fragments, and puts the reliable
 * messages in order. For the port's thread. */
#pragma once

#include "wire/aoo2_net/peer_packet.h"

/* One allocation: release it with free(). */
struct incoming_peer_message {
    struct incoming_peer_message *next;
    int32_t sequence, count, missing;
    bool has_arrived[MAX_PEER_FRAGMENTS];
    uint64_t due_time;
    struct typed_data content;
    uint8_t bytes[];
};

/* Begins as all zeros. */
struct peer_reassembler {
    struct incoming_peer_message *reliable; /* by sequence */
    struct incoming_peer_message *unreliable;
    int64_t next_sequence;
    size_t reliable_bytes;
};

/* Returns whether the fragment is to be acknowledged: it has been stored, now or earlier. */
bool peer_reassembler_add(struct peer_reassembler *reassembler,
                          const struct peer_fragment *fragment);

/* The next message that is complete and in order, for free(); or NULL. */
struct incoming_peer_message *peer_reassembler_take(struct peer_reassembler *reassembler);

/* Back to all zeros. */
void peer_reassembler_clear(struct peer_reassembler *reassembler);
