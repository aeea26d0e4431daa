/* The host names that one object has been given, with their addresses or pending lookups. For
 * control threads, under the object's lock. Nothing here waits. */
#pragma once

#include "aoo_tilde.h"
#include "base/address.h"

struct host_name;

/* Begins as all zeros. */
struct host_names {
    struct host_name *most_recent;
};

void host_names_release(struct host_names *names);

/* The address, with port 0. If there is none yet it starts a lookup, and is AOOT_PENDING until
 * that has ended. A failure is returned once; the next call tries again. */
aoot_result host_names_find(struct host_names *names, const char *name, double now,
                            struct address *address);

/* Whether the address was found so long ago that it may have changed. If so, it is given. */
bool host_names_is_stale(struct host_names *names, const char *name, double now,
                         struct address *address);
void host_names_forget(struct host_names *names, const char *name);

/* A name is *preloaded* once aoot_resolve() has found it. Its user does not want to wait, and has
 * it refreshed by that call only. */
void host_names_mark_preloaded(struct host_names *names, const char *name);
bool host_names_is_preloaded(struct host_names *names, const char *name);
