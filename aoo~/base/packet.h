/* A datagram with the address that it is from or for, as it passes between the core and a port. It
 * does not own its bytes. */
#pragma once

#include "base/address.h"

enum { OUTBOX_PACKETS = 64 }; /* the most that are sent as one batch */

struct packet {
    struct address address;
    size_t size;
    uint8_t *bytes;
};
