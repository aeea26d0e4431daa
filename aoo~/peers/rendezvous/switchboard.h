/* A server's UDP side, as a packet hook on its port: tells clients their addresses, and relays
 * between the users of a group. The TCP side, on another thread, says who those are. */
#pragma once

#include "base/bucket.h"
#include "base/mpsc_queue.h"
#include "stream/packet_hook.h"

enum { SWITCHBOARD_SLOTS = 4096, NO_GROUP = -1 };

/* A logged-in client's address, in one group or in NO_GROUP. */
struct jack;

/* Begins as all zeros. */
struct switchboard {
    struct packet_hook hook;
    uint64_t seed;
    atomic_bool is_relaying;
    struct mpsc_queue plugged, unplugged;

    struct jack *jacks[SWITCHBOARD_SLOTS];
    struct bucket answers_by_address[SWITCHBOARD_SLOTS], answers_by_host[SWITCHBOARD_SLOTS];
};

void switchboard_init(struct switchboard *board, uint64_t seed);

/* Only while it is on no port. */
void switchboard_release(struct switchboard *board);

/* Where a client's UDP is. */
struct outpost {
    struct address address; /* packets to it leave from its `via`; port 0 if there is none */

    /* In the other IP family, or with port 0. AOO 2.0 logs in by IPv4, but writes to the relay by
     * IPv6 where it can. What comes from here counts as from `address`; nothing goes here. */
    struct address alias;
};

/* For the TCP side. NULL without memory or an address, and unplugging NULL does nothing. */
struct jack *switchboard_plug(struct switchboard *board, const struct outpost *outpost,
                              int32_t group_id);
void switchboard_unplug(struct switchboard *board, struct jack *jack);
