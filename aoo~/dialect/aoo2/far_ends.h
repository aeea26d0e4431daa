/* The far ends that an adapter keeps something about. */
#pragma once

#include "base/address.h"
#include "base/bounds.h"

/* The first member of what is kept. */
struct far_end {
    struct endpoint endpoint;
    double used_at;
};

/* Begins as all zeros. It has room for those that the engine has dropped and that linger here. */
struct far_ends {
    struct far_end *all[2 * MAX_FAR_ENDS];
    int count;
    int last_found;
};

typedef void far_end_release(struct far_end *far_end);

/* The search begins where the last one ended, since a source serves its sinks in turn. */
struct far_end *far_ends_find(struct far_ends *far_ends, const struct address *address, int32_t id);

/* `bytes` of zeros but for the first member. If the list is full, those idle for a
 * second give way. NULL without memory or room. */
struct far_end *far_ends_add(struct far_ends *far_ends, struct far_end far_end, size_t bytes,
                             far_end_release *release);

/* Releases and frees those last used before then. */
void far_ends_expire(struct far_ends *far_ends, double since, far_end_release *release);
