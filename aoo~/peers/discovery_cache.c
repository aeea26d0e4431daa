#include "peers/discovery_cache.h"

#include "base/address_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Of one object: enough for IPv4 and IPv6 on two networks. */
enum { MAX_ADDRESSES = 4 };

enum { FIRST_CAPACITY = 16 };

/* Objects announce every 10 s, so an address expires after three announcements in a row are
 * missed. */
static const double LIFETIME_SECONDS = 35;

/* Queries begin this long before an address expires, which leaves time for several. */
static const double QUERY_LEAD_SECONDS = 3.5;

/* After the announcer's addresses or ours have changed, each address has this long to be heard
 * again. It is just above QUERY_LEAD_SECONDS, so that queries soon follow. */
static const double RECONFIRM_SECONDS = 4;

/* If a new address that is no worse is heard during that time, the object has probably moved, and
 * the old address gets only this long. */
static const double MOVED_SECONDS = 1.5;

/* An object is moved only to an address that was heard this recently. */
static const double FRESH_SECONDS = 5;

/* After a goodbye or a restart the old announcement is ignored for this long, since copies of it
 * may still be under way. */
static const double RETIRED_SECONDS = 2;

enum { IPV4_AT = IP_BYTES - 4 };

/* The best first. */
enum rank { RANK_LOOPBACK, RANK_IPV4, RANK_SELF_ASSIGNED_IPV4, RANK_IPV6, RANK_OFF_LINK_IPV4 };

/* How long a new entry waits for a better address. With an ordinary IPv4 address it waits only for
 * the copies of the same announcement from other interfaces. With a worse one it also waits for the
 * announcement's two repeats, 0.3 s apart. */
static const double COPIES_SECONDS = 0.1, REPEATS_SECONDS = 0.8;

struct cached_address {
    struct address address; /* with the announced port */
    enum rank rank;
    double heard_at, expires_at;
};

struct discovery_cache_entry {
    struct announcement announcement;
    int32_t generation;
    enum { SETTLING, PRESENT, RETIRED } state;
    double settling_since;
    double ignored_until; /* when RETIRED: its announcement cannot bring it back before then */
    int address_count;
    struct cached_address addresses[MAX_ADDRESSES]; /* the first is the one to report */
    bool is_reported, must_repeat;
    struct address reported_address;
};

void discovery_cache_free(struct discovery_cache *cache)
{
    free(cache->entries);
    *cache = (struct discovery_cache){0};
}

static enum rank rank_of(const struct discovery_origin *origin)
{
    const uint8_t *ipv4 = origin->address.ip + IPV4_AT;
    if (!address_is_ipv4(&origin->address)) return RANK_IPV6;
    if (address_is_loopback(&origin->address)) return RANK_LOOPBACK;
    if (!origin->is_on_link) return RANK_OFF_LINK_IPV4;
    return ipv4[0] == 169 && ipv4[1] == 254 ? RANK_SELF_ASSIGNED_IPV4 : RANK_IPV4;
}

/* The lowest address breaks a tie, so that two machines that share two networks pick the same. */
static bool is_better(const struct cached_address *a, const struct cached_address *b)
{
    if (a->rank != b->rank) return a->rank < b->rank;
    return memcmp(a->address.ip, b->address.ip, IP_BYTES) < 0;
}

static struct cached_address *find_address(struct discovery_cache_entry *entry,
                                           const struct address *address)
{
    for (int i = 0; i < entry->address_count; i++)
        if (address_equal(&entry->addresses[i].address, address)) return &entry->addresses[i];
    return NULL;
}

/* A place for a new address: a free one, or that of a stale or worse one. NULL if all are
 * better. */
static struct cached_address *make_room(struct discovery_cache_entry *entry,
                                        const struct cached_address *cached)
{
    if (entry->address_count < MAX_ADDRESSES) return &entry->addresses[entry->address_count++];
    struct cached_address *worst = &entry->addresses[1];
    for (struct cached_address *other = worst; other < entry->addresses + MAX_ADDRESSES; other++) {
        if (other->heard_at < cached->heard_at - FRESH_SECONDS) return other;
        if (is_better(worst, other)) worst = other;
    }
    return is_better(cached, worst) ? worst : NULL;
}

/* Moves the best of the fresh addresses to the front. False if there is none. */
static bool choose_address(struct discovery_cache_entry *entry, double now)
{
    struct cached_address *best = NULL;
    for (struct cached_address *cached = entry->addresses;
         cached < entry->addresses + entry->address_count; cached++) {
        const bool is_fresh = cached->expires_at > now && cached->heard_at >= now - FRESH_SECONDS;
        if (is_fresh && (!best || is_better(cached, best))) best = cached;
    }
    if (!best) return false;
    const struct cached_address chosen = *best;
    *best = entry->addresses[0];
    entry->addresses[0] = chosen;
    return true;
}

static void retire(struct discovery_cache_entry *entry, double ignored_until)
{
    entry->state = RETIRED;
    entry->ignored_until = ignored_until;
}

static void expire_soon(struct discovery_cache_entry *entry, double now)
{
    for (int i = 0; i < entry->address_count; i++)
        entry->addresses[i].expires_at =
            fmin(entry->addresses[i].expires_at, now + RECONFIRM_SECONDS);
}

static struct discovery_cache_entry *add(struct discovery_cache *cache,
                                         const struct discovery_message *message, double now)
{
    if (cache->count == MAX_DISCOVERY_CACHE_ENTRIES) return NULL;
    if (cache->count == cache->capacity) {
        const int capacity = cache->capacity ? 2 * cache->capacity : FIRST_CAPACITY;
        struct discovery_cache_entry *entries =
            realloc(cache->entries, (size_t)capacity * sizeof *entries);
        if (!entries) return NULL;
        cache->entries = entries;
        cache->capacity = capacity;
    }
    struct discovery_cache_entry *entry = &cache->entries[cache->count++];
    *entry = (struct discovery_cache_entry){.announcement = message->announcement,
                                            .settling_since = now};
    return entry;
}

/* A token or an endpoint belongs to one object, so an older entry with the same one has restarted
 * or been renamed. */
static bool is_superseded(struct discovery_cache_entry *entry, const struct announcement *successor,
                          const struct cached_address *cached)
{
    const struct announcement *announcement = &entry->announcement;
    if (announcement->token == successor->token) return true;
    if (announcement->role != successor->role || announcement->id != successor->id) return false;
    const struct cached_address *same = find_address(entry, &cached->address);
    return same && same->expires_at > cached->heard_at;
}

/* NULL if the announcement has just been retired, or if there is no room. */
static struct discovery_cache_entry *
find_or_add(struct discovery_cache *cache, const struct discovery_message *message, double now)
{
    for (int i = 0; i < cache->count; i++) {
        struct discovery_cache_entry *entry = &cache->entries[i];
        if (!announcement_equal(&entry->announcement, &message->announcement)) continue;
        if (entry->state != RETIRED) return entry;
        if (now < entry->ignored_until) return NULL;
    }
    return add(cache, message, now);
}

void discovery_cache_take_announcement(struct discovery_cache *cache,
                                       const struct discovery_message *message,
                                       const struct discovery_origin *origin, double now)
{
    struct discovery_cache_entry *entry = find_or_add(cache, message, now);
    if (!entry) return;
    if (entry->generation != message->generation) expire_soon(entry, now);
    entry->generation = message->generation;

    struct cached_address cached = {origin->address, rank_of(origin), now, now + LIFETIME_SECONDS};
    cached.address.port = message->announcement.port;
    struct cached_address *place = find_address(entry, &cached.address);
    struct cached_address *shown = &entry->addresses[0];
    if (!place && entry->state == PRESENT && shown->expires_at <= now + RECONFIRM_SECONDS &&
        cached.rank <= shown->rank)
        shown->expires_at = fmin(shown->expires_at, now + MOVED_SECONDS);
    if (!place) place = make_room(entry, &cached);
    if (place) *place = cached;

    for (int i = 0; i < cache->count; i++) {
        struct discovery_cache_entry *other = &cache->entries[i];
        if (other == entry || other->state == RETIRED) continue;
        if (is_superseded(other, &message->announcement, &cached))
            retire(other, now + RETIRED_SECONDS);
    }
}

void discovery_cache_take_goodbye(struct discovery_cache *cache, uint64_t token, double now)
{
    for (int i = 0; i < cache->count; i++) {
        struct discovery_cache_entry *entry = &cache->entries[i];
        if (entry->announcement.token == token && entry->state != RETIRED)
            retire(entry, now + RETIRED_SECONDS);
    }
}

void discovery_cache_expire_soon(struct discovery_cache *cache, double now)
{
    for (int i = 0; i < cache->count; i++) expire_soon(&cache->entries[i], now);
}

void discovery_cache_report_again(struct discovery_cache *cache)
{
    for (int i = 0; i < cache->count; i++) cache->entries[i].must_repeat = true;
}

static double settled_at(const struct discovery_cache_entry *entry)
{
    const enum rank rank = entry->addresses[0].rank;
    if (rank == RANK_LOOPBACK) return entry->settling_since;
    return entry->settling_since + (rank == RANK_IPV4 ? COPIES_SECONDS : REPEATS_SECONDS);
}

static void advance(struct discovery_cache_entry *entry, double now)
{
    if (entry->state == RETIRED) return;
    const bool must_choose = entry->state == SETTLING || entry->addresses[0].expires_at <= now;
    if (must_choose && !choose_address(entry, now))
        retire(entry, -INFINITY); /* it may return at once */
    if (entry->state == SETTLING && now >= settled_at(entry)) entry->state = PRESENT;
}

struct discovery_cache_deadlines discovery_cache_service(struct discovery_cache *cache, double now)
{
    double next_settled = INFINITY;
    double next_expiry = INFINITY;
    for (int i = cache->count - 1; i >= 0; i--) {
        struct discovery_cache_entry *entry = &cache->entries[i];
        advance(entry, now);
        if (entry->state == SETTLING)
            next_settled = fmin(next_settled, settled_at(entry));
        else if (entry->state == PRESENT)
            next_expiry = fmin(next_expiry, entry->addresses[0].expires_at);
        else if (!entry->is_reported && now >= entry->ignored_until)
            *entry = cache->entries[--cache->count];
    }
    return (struct discovery_cache_deadlines){fmin(next_settled, next_expiry),
                                              next_expiry - QUERY_LEAD_SECONDS};
}

static bool make_event(struct discovery_cache_entry *entry, bool is_present,
                       struct discovery_event *event)
{
    if (is_present) entry->reported_address = entry->addresses[0].address;
    entry->is_reported = is_present;
    entry->must_repeat = false;
    const struct announcement *announcement = &entry->announcement;
    *event = (struct discovery_event){
        is_present, announcement->role, {entry->reported_address, announcement->id}, ""};
    memcpy(event->name, announcement->name, sizeof event->name);
    return true;
}

bool discovery_cache_take_event(struct discovery_cache *cache, struct discovery_event *event)
{
    struct discovery_cache_entry *newcomer = NULL;
    for (int i = 0; i < cache->count; i++) {
        struct discovery_cache_entry *entry = &cache->entries[i];
        const bool is_present = entry->state == PRESENT;
        if (entry->is_reported &&
            !(is_present && address_equal(&entry->reported_address, &entry->addresses[0].address)))
            return make_event(entry, false, event);
        if (!newcomer && is_present && (!entry->is_reported || entry->must_repeat))
            newcomer = entry;
    }
    return newcomer && make_event(newcomer, true, event);
}
