#include "api/host_names.h"

#include "api/error.h"
#include "base/bounds.h"
#include "node/lookup.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_HOST_NAMES = 2 * MAX_FAR_ENDS };

/* Long enough for a run of calls about one host to share a lookup, and short enough that a machine
 * that has come back under another address is found there. */
static const double FRESH_SECONDS = 10;

struct host_name {
    struct host_name *older;
    struct lookup *lookup; /* NULL once the address is there */
    struct address address;
    double checked_at; /* when the lookup was last looked at */
    bool is_preloaded;
    char text[];
};

/* Where the entry is linked, or the list's end. */
static struct host_name **place_of(struct host_names *names, const char *name)
{
    struct host_name **place = &names->most_recent;
    while (*place && strcmp((*place)->text, name) != 0) place = &(*place)->older;
    return place;
}

static void remove_at(struct host_name **place)
{
    struct host_name *entry = *place;
    *place = entry->older;
    lookup_release(entry->lookup);
    free(entry);
}

void host_names_release(struct host_names *names)
{
    while (names->most_recent) remove_at(&names->most_recent);
}

void host_names_forget(struct host_names *names, const char *name)
{
    struct host_name **place = place_of(names, name);
    if (*place) remove_at(place);
}

static bool is_running(const struct host_name *entry)
{
    return entry->lookup && lookup_poll(entry->lookup, &(struct address){0},
                                        &(struct problem){""}) == LOOKUP_PENDING;
}

/* The least recently used name gives way. A running lookup never does, so that their threads are
 * bounded too. */
static bool make_room(struct host_names *names)
{
    struct host_name **idle = NULL;
    int count = 0;
    for (struct host_name **place = &names->most_recent; *place; place = &(*place)->older, count++)
        if (!is_running(*place)) idle = place;
    if (count >= MAX_HOST_NAMES && idle) remove_at(idle);
    return count < MAX_HOST_NAMES || idle;
}

static struct host_name *start(struct host_names *names, const char *name)
{
    const size_t name_bytes = strlen(name) + 1;
    struct host_name *entry = make_room(names) ? calloc(1, sizeof *entry + name_bytes) : NULL;
    if (!entry) return NULL;
    memcpy(entry->text, name, name_bytes);
    entry->lookup = lookup_start(name);
    if (entry->lookup) return entry;
    free(entry);
    return NULL;
}

/* Takes the entry off the list. The result of a lookup that its caller gave up on long ago is
 * out of date, and counts as none. */
static struct host_name *take_out(struct host_names *names, const char *name, double now)
{
    struct host_name **place = place_of(names, name), *entry = *place;
    if (!entry) return NULL;
    if (entry->lookup && !is_running(entry) && now - entry->checked_at > FRESH_SECONDS) {
        remove_at(place);
        return NULL;
    }
    *place = entry->older;
    return entry;
}

aoot_result host_names_find(struct host_names *names, const char *name, double now,
                            struct address *address)
{
    struct host_name *entry = take_out(names, name, now);
    const bool is_new = !entry;
    if (is_new) entry = start(names, name);
    if (!entry) return error_set(AOOT_ERROR_MEMORY, "no further name lookup can be started");
    entry->older = names->most_recent;
    names->most_recent = entry;

    if (entry->lookup) {
        entry->checked_at = now;
        struct problem problem;
        const enum lookup_state state =
            is_new ? LOOKUP_PENDING : lookup_poll(entry->lookup, &entry->address, &problem);
        if (state == LOOKUP_PENDING) return AOOT_PENDING;
        if (state == LOOKUP_FAILED) {
            remove_at(&names->most_recent);
            return error_set(AOOT_ERROR_HOST, "%s", problem.text);
        }
        lookup_release(entry->lookup);
        entry->lookup = NULL;
    }
    *address = entry->address;
    return AOOT_OK;
}

bool host_names_is_stale(struct host_names *names, const char *name, double now,
                         struct address *address)
{
    const struct host_name *entry = *place_of(names, name);
    if (!entry || entry->lookup || now - entry->checked_at <= FRESH_SECONDS) return false;
    *address = entry->address;
    return true;
}

void host_names_mark_preloaded(struct host_names *names, const char *name)
{
    struct host_name *entry = *place_of(names, name);
    if (entry) entry->is_preloaded = true;
}

bool host_names_is_preloaded(struct host_names *names, const char *name)
{
    const struct host_name *entry = *place_of(names, name);
    return entry && entry->is_preloaded;
}
