/* Parses and writes the header that wraps a packet on its way through a relay, for
 * peers/rendezvous/. On the way to the relay it names the destination; on the way from it, the
 * sender. Stateless; any thread. */
#pragma once

#include "base/address.h"

struct relay_packet {
    bool is_binary;
    struct address address;
    size_t offset, size; /* of the packet within */
};

bool relay_packet_is(const uint8_t *bytes, size_t size);

/* False if it is malformed, or names no single host. */
bool relay_packet_parse(const uint8_t *bytes, size_t size, struct relay_packet *relay);

/* Wraps `relay->size` bytes from `inner`. In the binary form, `inner` may overlap `bytes`.
 * Returns the size, or 0 if it does not fit. */
size_t relay_packet_write(const struct relay_packet *relay, const uint8_t *inner, uint8_t *bytes,
                          size_t capacity);
