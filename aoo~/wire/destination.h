/* Finds out which source or sink a packet of any dialect is addressed to, without an adapter. This
 * serves to route packets, and to explain those that nobody takes. Stateless; any thread. */
#pragma once

#include "wire/message.h"
#include "wire/role.h"

enum destination_kind {
    DESTINATION_UNKNOWN,
    DESTINATION_OWN,     /* in our dialect, plain or encrypted */
    DESTINATION_FOREIGN, /* in another dialect that has ids */
    DESTINATION_PORT,    /* RTP, which has no ids: for any sink on the port that expects it */
};

struct destination {
    enum destination_kind kind;
    enum role role;
    int32_t to_id, from_id; /* ANY_ID where the packet has none */
};

struct destination destination_of_message(const struct message *message);

/* For a packet that wire_parse() cannot read: an encrypted one, or one in another dialect. */
struct destination destination_of_packet(const uint8_t *packet, size_t size);

/* Reads only the id that a packet is addressed to, which may be ANY_ID. It takes our dialect, even
 * encrypted or with an unknown verb, and `aoo1`. Returns false for any other. */
bool destination_read_id(const uint8_t *packet, size_t size, int32_t *id);
