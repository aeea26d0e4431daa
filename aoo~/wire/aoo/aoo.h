/* The parser and writer of the `aoo` dialect: OSC messages to /AoO/<id>/<verb>, laid out as in
 * docs/protocol.md. Only wire/wire.c calls them. Stateless; any thread. */
#pragma once

#include "wire/wire.h"

/* Fills in a zeroed message. It checks the layout only; the values are for validate_message(). */
enum wire_result aoo_parse(const uint8_t *packet, size_t size, struct wire_parsed *parsed);

size_t aoo_write(const struct message *message, uint8_t *packet, size_t capacity);

/* How many items fit in a resend message of this size, for any id; maybe none. */
size_t aoo_resend_capacity(size_t packet_bytes);
