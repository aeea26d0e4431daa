#include "peers/roster.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_PATHS = 4, FIRST_CAPACITY = 16 };

static const double LIFETIME_SECONDS = 35;
static const double ASKING_SECONDS = 3.5; /* the end of a lifetime */
static const double DOUBT_SECONDS = 4;
static const double MOVED_SECONDS = 1.5; /* for the old address of one who is heard at a new one */
static const double FRESH_SECONDS = 5;   /* an address to move to has been heard this recently */
static const double RETIRED_SECONDS = 2; /* announcements that were under way revive nobody */

/* The best first. */
enum rank { RANK_LOOPBACK, RANK_IPV4, RANK_SELF_ASSIGNED_IPV4, RANK_IPV6, RANK_OFF_LINK_IPV4 };

/* How long a newcomer waits for a better address: for the other interfaces' copies of one
 * announcement, or for its repeats too. */
static const double COPIES_SECONDS = 0.1, REPEATS_SECONDS = 0.8;

struct path {
    struct address address; /* with the announced port */
    enum rank rank;
    double heard, expires;
};

struct roster_entry {
    struct announcement announcement;
    int32_t generation;
    enum { SETTLING, PRESENT, RETIRED } state;
    double since;
    int path_count;
    struct path paths[MAX_PATHS]; /* while it is present, the first is shown */
    bool is_told, must_repeat;
    struct address told;
};

void roster_free(struct roster *roster)
{
    free(roster->entries);
    *roster = (struct roster){0};
}

static enum rank rank_of(const struct origin *origin)
{
    const uint8_t *ipv4 = origin->address.ip + 12;
    if (!address_is_ipv4(&origin->address)) return RANK_IPV6;
    if (ipv4[0] == 127) return RANK_LOOPBACK;
    if (!origin->is_on_link) return RANK_OFF_LINK_IPV4;
    return ipv4[0] == 169 && ipv4[1] == 254 ? RANK_SELF_ASSIGNED_IPV4 : RANK_IPV4;
}

/* The lowest address breaks a tie, so that two machines that share two networks pick the same. */
static bool is_better(const struct path *a, const struct path *b)
{
    if (a->rank != b->rank) return a->rank < b->rank;
    return memcmp(a->address.ip, b->address.ip, IP_BYTES) < 0;
}

static struct path *find_path(struct roster_entry *entry, const struct address *address)
{
    for (int i = 0; i < entry->path_count; i++)
        if (address_equal(&entry->paths[i].address, address)) return &entry->paths[i];
    return NULL;
}

/* A place for a new path: a free one, or that of a stale or worse one. NULL if it deserves none. */
static struct path *make_room(struct roster_entry *entry, const struct path *path)
{
    if (entry->path_count < MAX_PATHS) return &entry->paths[entry->path_count++];
    struct path *worst = &entry->paths[1];
    for (struct path *other = worst; other < entry->paths + MAX_PATHS; other++) {
        if (other->heard < path->heard - FRESH_SECONDS) return other;
        if (is_better(worst, other)) worst = other;
    }
    return is_better(path, worst) ? worst : NULL;
}

/* Puts the best of the fresh paths first. False if there is none. */
static bool choose_path(struct roster_entry *entry, double now)
{
    struct path *best = NULL;
    for (struct path *path = entry->paths; path < entry->paths + entry->path_count; path++) {
        const bool is_fresh = path->expires > now && path->heard >= now - FRESH_SECONDS;
        if (is_fresh && (!best || is_better(path, best))) best = path;
    }
    if (!best) return false;
    const struct path chosen = *best;
    *best = entry->paths[0];
    entry->paths[0] = chosen;
    return true;
}

static void retire(struct roster_entry *entry, double since)
{
    entry->state = RETIRED;
    entry->since = since;
}

static void doubt(struct roster_entry *entry, double now)
{
    for (int i = 0; i < entry->path_count; i++)
        entry->paths[i].expires = fmin(entry->paths[i].expires, now + DOUBT_SECONDS);
}

static struct roster_entry *add(struct roster *roster, const struct notice *notice, double now)
{
    if (roster->count == MAX_ROSTER_ENTRIES) return NULL;
    if (roster->count == roster->capacity) {
        const int capacity = roster->capacity ? 2 * roster->capacity : FIRST_CAPACITY;
        struct roster_entry *entries = realloc(roster->entries, (size_t)capacity * sizeof *entries);
        if (!entries) return NULL;
        roster->entries = entries;
        roster->capacity = capacity;
    }
    struct roster_entry *entry = &roster->entries[roster->count++];
    *entry = (struct roster_entry){.announcement = notice->announcement, .since = now};
    return entry;
}

/* One endpoint is one object, so whoever had it before has restarted or been renamed. */
static bool is_superseded(struct roster_entry *entry, const struct announcement *successor,
                          const struct path *path)
{
    const struct announcement *announcement = &entry->announcement;
    if (announcement->token == successor->token) return true;
    if (announcement->role != successor->role || announcement->id != successor->id) return false;
    const struct path *same = find_path(entry, &path->address);
    return same && same->expires > path->heard;
}

/* NULL for one who has only just left, and if there is no room. */
static struct roster_entry *find_or_add(struct roster *roster, const struct notice *notice,
                                        double now)
{
    for (int i = 0; i < roster->count; i++) {
        struct roster_entry *entry = &roster->entries[i];
        if (!announcement_equal(&entry->announcement, &notice->announcement)) continue;
        if (entry->state != RETIRED) return entry;
        if (now < entry->since + RETIRED_SECONDS) return NULL;
    }
    return add(roster, notice, now);
}

void roster_hear(struct roster *roster, const struct notice *notice, const struct origin *origin,
                 double now)
{
    struct roster_entry *entry = find_or_add(roster, notice, now);
    if (!entry) return;
    if (entry->generation != notice->generation) doubt(entry, now);
    entry->generation = notice->generation;

    struct path path = {origin->address, rank_of(origin), now, now + LIFETIME_SECONDS};
    path.address.port = notice->announcement.port;
    struct path *place = find_path(entry, &path.address);
    struct path *shown = &entry->paths[0];
    if (!place && entry->state == PRESENT && shown->expires <= now + DOUBT_SECONDS &&
        path.rank <= shown->rank)
        shown->expires = fmin(shown->expires, now + MOVED_SECONDS);
    if (!place) place = make_room(entry, &path);
    if (place) *place = path;

    for (int i = 0; i < roster->count; i++) {
        struct roster_entry *other = &roster->entries[i];
        if (other == entry || other->state == RETIRED) continue;
        if (is_superseded(other, &notice->announcement, &path)) retire(other, now);
    }
}

void roster_hear_goodbye(struct roster *roster, uint64_t token, double now)
{
    for (int i = 0; i < roster->count; i++) {
        struct roster_entry *entry = &roster->entries[i];
        if (entry->announcement.token == token && entry->state != RETIRED) retire(entry, now);
    }
}

void roster_doubt_all(struct roster *roster, double now)
{
    for (int i = 0; i < roster->count; i++) doubt(&roster->entries[i], now);
}

void roster_repeat(struct roster *roster)
{
    for (int i = 0; i < roster->count; i++) roster->entries[i].must_repeat = true;
}

static double settled_at(const struct roster_entry *entry)
{
    const enum rank rank = entry->paths[0].rank;
    if (rank == RANK_LOOPBACK) return entry->since;
    return entry->since + (rank == RANK_IPV4 ? COPIES_SECONDS : REPEATS_SECONDS);
}

static void advance(struct roster_entry *entry, double now)
{
    if (entry->state == RETIRED) return;
    const bool must_choose = entry->state == SETTLING || entry->paths[0].expires <= now;
    if (must_choose && !choose_path(entry, now))
        retire(entry, -INFINITY); /* it may return at once */
    if (entry->state == SETTLING && now >= settled_at(entry)) entry->state = PRESENT;
}

struct roster_plan roster_service(struct roster *roster, double now)
{
    double next_settled = INFINITY;
    double next_expiry = INFINITY;
    for (int i = roster->count - 1; i >= 0; i--) {
        struct roster_entry *entry = &roster->entries[i];
        advance(entry, now);
        if (entry->state == SETTLING)
            next_settled = fmin(next_settled, settled_at(entry));
        else if (entry->state == PRESENT)
            next_expiry = fmin(next_expiry, entry->paths[0].expires);
        else if (!entry->is_told && now >= entry->since + RETIRED_SECONDS)
            *entry = roster->entries[--roster->count];
    }
    return (struct roster_plan){fmin(next_settled, next_expiry), next_expiry - ASKING_SECONDS};
}

static bool tell(struct roster_entry *entry, bool is_present, struct discovery_event *event)
{
    if (is_present) entry->told = entry->paths[0].address;
    entry->is_told = is_present;
    entry->must_repeat = false;
    const struct announcement *announcement = &entry->announcement;
    *event = (struct discovery_event){
        is_present, announcement->role, {entry->told, announcement->id}, ""};
    memcpy(event->name, announcement->name, sizeof event->name);
    return true;
}

bool roster_take_event(struct roster *roster, struct discovery_event *event)
{
    struct roster_entry *newcomer = NULL;
    for (int i = 0; i < roster->count; i++) {
        struct roster_entry *entry = &roster->entries[i];
        const bool is_present = entry->state == PRESENT;
        if (entry->is_told &&
            !(is_present && address_equal(&entry->told, &entry->paths[0].address)))
            return tell(entry, false, event);
        if (!newcomer && is_present && (!entry->is_told || entry->must_repeat)) newcomer = entry;
    }
    return newcomer && tell(newcomer, true, event);
}
