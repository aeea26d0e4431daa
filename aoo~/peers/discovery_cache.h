/* Who is present on the local network. An object may be heard from several addresses; the cache
 * shows it under one, and keeps to that for as long as it works. Times are in seconds. */
#pragma once

#include "peers/discovery_message.h"

enum { MAX_DISCOVERY_CACHE_ENTRIES = 1024 }; /* newcomers to a full cache are ignored */

/* Where a message came from. For this machine that is 127.0.0.1. */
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

/* Every address has to be heard again within a few seconds. */
void discovery_cache_expire_soon(struct discovery_cache *cache, double now);

/* Reports those who are present once more. */
void discovery_cache_report_again(struct discovery_cache *cache);

struct discovery_cache_deadlines {
    double service_at; /* INFINITY if nothing is planned */
    double query_from; /* from then on, someone is about to be given up */
};

/* Lets newcomers in, and the silent move or go. Call it after any of the above. */
struct discovery_cache_deadlines discovery_cache_service(struct discovery_cache *cache, double now);

/* The next difference between the cache and what has been taken from it, those who went first.
 * Whoever comes and goes between two calls is never reported. False if there is none. */
bool discovery_cache_take_event(struct discovery_cache *cache, struct discovery_event *event);
