/* The limits that the rendezvous client, the server and their hosts share. They bound the memory
 * that others can make us allocate; docs/internet.md lists them. */
#pragma once

#include "base/bounds.h"

enum {
    MAX_GROUPS_OF_CLIENT = 16,
    MAX_USERS_OF_GROUP = 256,
    MAX_PEERS_OF_CLIENT = 1024,
    MAX_PEER_MESSAGE_BYTES = 256 << 10,
    MIN_PEER_PACKET_BYTES = 150,
};
