/* Writes and parses the three messages of discovery, as docs/discovery.md defines them. It has no
 * state, so any thread may call it. */
#pragma once

#include "peers/discovery_event.h"

/* Enough for an announcement with the longest name. */
enum { MAX_DISCOVERY_MESSAGE_BYTES = 320 };

/* What a source or sink announces about itself. */
struct announcement {
    uint64_t token; /* random, and new whenever any of the rest changes */
    enum role role;
    uint16_t port;
    int32_t id;
    char name[MAX_NAME_BYTES + 1];
};

/* The query is `/AoO/discover` on the wire. */
enum discovery_message_kind { DISCOVERY_ANNOUNCE, DISCOVERY_GOODBYE, DISCOVERY_QUERY };

struct discovery_message {
    enum discovery_message_kind kind;
    struct announcement announcement; /* a goodbye has only its token */
    int32_t generation;               /* changes with the announcer's addresses */
};

/* NULL if these can be announced, or else a constant sentence that says why not. */
const char *announcement_problem(const char *name, int port, int32_t id);

bool announcement_equal(const struct announcement *a, const struct announcement *b);

/* Returns the packet's size. */
size_t discovery_message_write(const struct discovery_message *message,
                               uint8_t packet[MAX_DISCOVERY_MESSAGE_BYTES]);

/* False for anything but a well-formed message. If it is an announcement, it has passed
 * announcement_problem(). */
bool discovery_message_parse(const uint8_t *packet, size_t size, struct discovery_message *message);
