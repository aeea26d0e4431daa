/* The discovery protocol for one source or sink: when it announces itself and queries, and what it
 * does with the messages of others. It does no I/O. node/presence.c calls it under a lock, and
 * multicasts each packet that it hands back. Times are in seconds on a monotonic clock.
 *
 * Call discovery_service() after any other call, and when the time that it returned last has
 * come. */
#pragma once

#include "peers/discovery_cache.h"

/* So many withdrawn names can be repeating their goodbyes at once. */
enum { MAX_GOODBYES = 8 };

/* A message that is sent several times, in case some copies are lost. */
struct discovery_burst {
    int left;
    double due;
};

struct discovery {
    struct discovery_cache cache; /* take events from it */
    bool is_named;
    struct announcement own;
    int32_t generation;
    struct discovery_burst announce_burst, query_burst;
    double announced_at, queried_at; /* when that last happened; queries of others count too */
    bool owes_answer;                /* to a query */
    double query_delay_seconds;      /* random, so that usually only one listener has to query */
    struct discovery_goodbye {
        uint64_t token;
        struct discovery_burst burst;
    } goodbyes[MAX_GOODBYES];
};

/* The seed must be random: tokens come from it. */
void discovery_init(struct discovery *discovery, enum role role, uint64_t seed);
void discovery_free(struct discovery *discovery);

/* The arguments must have passed announcement_problem(). It replaces what was announced before. */
void discovery_announce(struct discovery *discovery, const char *name, int port, int32_t id,
                        double now);
void discovery_withdraw(struct discovery *discovery, double now);

/* Asks everyone to announce themselves, and reports those who are present again. */
void discovery_query(struct discovery *discovery, double now);

/* Call it when our addresses or interfaces have changed. */
void discovery_note_address_change(struct discovery *discovery, double now);

/* Ignores any packet that is not a discovery message. */
void discovery_receive(struct discovery *discovery, const uint8_t *packet, size_t size,
                       const struct discovery_origin *origin, double now);

struct discovery_output {
    void (*send)(void *owner, const uint8_t *packet, size_t size);
    void *owner;
};

/* Does all that is due. Returns when to call it again, or INFINITY. */
double discovery_service(struct discovery *discovery, double now,
                         const struct discovery_output *output);

/* The last call before discovery_free(): withdraws, and sends all goodbyes without pause. */
void discovery_finish(struct discovery *discovery, const struct discovery_output *output);
