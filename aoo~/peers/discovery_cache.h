/* The sources and sinks that one object has heard announced on the local network, and when each
 * expires. discovery.c fills it, on the same thread. Times are in seconds.
 *
 * An object may be heard from several addresses. The cache reports it under the best of them, and
 * keeps to that address for as long as it is heard. */
#pragma once

#include "peers/discovery_message.h"

enum { MAX_DISCOVERY_CACHE_ENTRIES = 1024 }; /* newcomers to a full cache are ignored */

/* Where a message came from. Every address of this machine is given as 127.0.0.1. */
struct discovery_origin {
    struct address address;
    bool is_on_link; /* in a subnet of the interface by which it came */
};

/* Begins as all zeros. */
struct discovery_cache {
    struct discovery_cache_entry *entries;
    int count, capacity;
};

void discovery_cache_free(struct discovery_cache *cache);

void discovery_cache_take_announcement(struct discovery_cache *cache,
                                       const struct discovery_message *message,
                                       const struct discovery_origin *origin, double now);
void discovery_cache_take_goodbye(struct discovery_cache *cache, uint64_t token, double now);

/* After our network has changed: every address expires within a few seconds, unless it is heard
 * again. */
void discovery_cache_expire_soon(struct discovery_cache *cache, double now);

/* Has everyone who is present reported once more. */
void discovery_cache_report_again(struct discovery_cache *cache);

struct discovery_cache_deadlines {
    double service_at; /* INFINITY if nothing is planned */
    double query_from; /* from then on an entry is about to expire, so send queries */
};

/* Makes new entries present once they have waited for a better address, and moves silent ones to
 * another address or retires them. Call it after any of the above. */
struct discovery_cache_deadlines discovery_cache_service(struct discovery_cache *cache, double now);

/* Takes the next change that has not been reported, departures first. An object that comes and goes
 * between two calls is never reported. False if there is none. */
bool discovery_cache_take_event(struct discovery_cache *cache, struct discovery_event *event);
