/* Parses and writes the UDP packets that the clients in one group send each other, for
 * peers/rendezvous/. Stateless; any thread. */
#pragma once

#include "base/typed_data.h"
#include "wire/osc.h"

enum {
    MAX_PEER_FRAGMENTS = 256,
    MAX_PEER_HEADER_BYTES = 86, /* with padding, and in either form */
};

enum peer_verb {
    PEER_PING,
    PEER_PONG,
    PEER_MESSAGE,
    PEER_ACK,
    PEER_BYE, /* only between aoo~ clients: the sender has left the group */
};

/* Only between aoo~ clients, at the end of a ping or pong. Each client picks a random token for
 * each peer, and keeps it for as long as it knows that peer. A packet has the sender's token, and
 * repeats the receiver's, or has 0 if that is not known yet. */
struct link_tokens {
    uint64_t sender, addressee;
};

struct peer_fragment {
    bool is_reliable;
    int32_t sequence;
    int32_t count, index;
    size_t total_bytes;
    uint64_t due_time;      /* or 0 */
    struct typed_data part; /* all but the last are equally long, and the last ends the message */
};

/* An `index` below 0 means all fragments. */
struct peer_ack {
    int32_t sequence, index;
};

struct peer_packet {
    enum peer_verb verb;
    bool is_binary; /* messages and acks only */
    int32_t group_id, sender_id;

    uint64_t times[3]; /* ping sent, ping received, pong sent; all 0 in a handshake */
    struct link_tokens tokens;

    struct peer_fragment fragment;

    struct peer_ack ack;          /* the one to write */
    struct byte_reader read_acks; /* for peer_packet_next_ack() */
};

bool peer_packet_is(const uint8_t *bytes, size_t size);

/* False if it is malformed, or a fragment does not lie within its message. */
bool peer_packet_parse(const uint8_t *bytes, size_t size, struct peer_packet *packet);
bool peer_packet_next_ack(struct byte_reader *acks, struct peer_ack *ack);

/* Returns the size, or 0 if it does not fit. */
size_t peer_packet_write(const struct peer_packet *packet, uint8_t *bytes, size_t capacity);

/* Where a fragment's bytes lie in its message. */
static inline size_t peer_fragment_offset(const struct peer_fragment *fragment)
{
    return fragment->index == fragment->count - 1 ? fragment->total_bytes - fragment->part.size
                                                  : (size_t)fragment->index * fragment->part.size;
}
