/* The messages from one peer: joins their fragments, and puts the reliable ones in order. */
#pragma once

#include "wire/aoo2_net/peer_packet.h"

/* One allocation: release it with free(). */
struct assembly {
    struct assembly *next;
    int32_t sequence, count, missing;
    bool has_come[MAX_PEER_FRAGMENTS];
    uint64_t due_time;
    struct typed_data content;
    uint8_t bytes[];
};

/* Begins as all zeros. */
struct inbound {
    struct assembly *reliable; /* by sequence */
    struct assembly *unreliable;
    int64_t next_sequence;
    size_t reliable_bytes;
};

/* Returns whether we have it now, or had it before. */
bool inbound_add(struct inbound *inbound, const struct peer_fragment *fragment);

/* The next message that is whole and in turn, or NULL. */
struct assembly *inbound_take(struct inbound *inbound);

/* Back to all zeros. */
void inbound_clear(struct inbound *inbound);
