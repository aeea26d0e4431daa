#include "dialect/aoo2/far_ends.h"

#include "base/numbers.h"

#include <stdlib.h>

static const double IDLE_SECONDS = 1;

struct far_end *far_ends_find(struct far_ends *far_ends, const struct address *address, int32_t id)
{
    for (int tried = 0, i = far_ends->last_found; tried < far_ends->count; tried++, i++) {
        if (i >= far_ends->count) i = 0;
        const struct endpoint *known = &far_ends->all[i]->endpoint;
        if (known->id != id || !address_equal(&known->address, address)) continue;
        far_ends->last_found = i;
        return far_ends->all[i];
    }
    return NULL;
}

struct far_end *far_ends_add(struct far_ends *far_ends, struct far_end far_end, size_t bytes,
                             far_end_release *release)
{
    if (far_ends->count == COUNT_OF(far_ends->all))
        far_ends_expire(far_ends, far_end.used_at - IDLE_SECONDS, release);
    struct far_end *added = far_ends->count < COUNT_OF(far_ends->all) ? calloc(1, bytes) : NULL;
    if (!added) return NULL;
    *added = far_end;
    return far_ends->all[far_ends->count++] = added;
}

void far_ends_expire(struct far_ends *far_ends, double since, far_end_release *release)
{
    int kept = 0;
    for (int i = 0; i < far_ends->count; i++) {
        struct far_end *far_end = far_ends->all[i];
        if (far_end->used_at >= since) {
            far_ends->all[kept++] = far_end;
        } else {
            release(far_end);
            free(far_end);
        }
    }
    far_ends->count = kept;
}
