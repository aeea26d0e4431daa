/* Whom a packet of any dialect is meant for, as far as it tells, also if nobody takes it. */
#pragma once

#include "wire/message.h"
#include "wire/role.h"

enum destination_kind {
    DESTINATION_UNKNOWN,
    DESTINATION_OWN,     /* in our dialect, plain or sealed */
    DESTINATION_FOREIGN, /* in another that has ids */
    DESTINATION_PORT,    /* RTP: for the sinks that have been told what it holds */
};

struct destination {
    enum destination_kind kind;
    enum role role;
    int32_t to_id, from_id; /* ANY_ID where it has none */
};

struct destination destination_of_message(const struct message *message);

/* For a packet that is no plain one of our dialect. */
struct destination destination_of_packet(const uint8_t *packet, size_t size);
