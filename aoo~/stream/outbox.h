/* Collects the packets that the core wants sent into batches, which its owner delivers: to a
 * socket, a patch or a simulation. For the network thread. */
#pragma once

#include "base/bounds.h"
#include "base/packet.h"
#include "wire/message.h"

/* The room for the header that a packet hook may put around a packet, as for a relay. */
enum { MAX_WRAPPER_BYTES = 96 };

struct packet_hook;

struct outbox {
    void (*deliver)(void *owner, const struct packet *packets, int count);
    void *owner;
    struct packet_hook *hooks; /* the demultiplexer keeps this up to date */
    int count;
    struct packet packets[OUTBOX_PACKETS];
    size_t used_bytes;
    uint8_t bytes[OUTBOX_PACKETS * DEFAULT_PACKET_BYTES + MAX_PACKET_BYTES + MAX_WRAPPER_BYTES];
};

/* Addresses the message to `to` and adds it. Returns its size on the wire. A NULL outbox, for an
 * object without a port, drops it. */
size_t outbox_send(struct outbox *outbox, const struct endpoint *to, struct message *message);

void outbox_send_bytes(struct outbox *outbox, const struct address *to, const uint8_t *bytes,
                       size_t size);

/* To write a packet in place: outbox_begin() gives room for MAX_PACKET_BYTES, and outbox_end() says
 * how much of it to send; 0 for none. A packet that is not for a `peer` may use MAX_WRAPPER_BYTES
 * more. */
uint8_t *outbox_begin(struct outbox *outbox);
void outbox_end(struct outbox *outbox, const struct address *to, size_t size);

/* Delivers what has gathered. */
void outbox_flush(struct outbox *outbox);
