#include "stream/duplicate_filter.h"

/* No path that is of any use for live audio lags another by more. */
static const double MEMORY_SECONDS = 2;

bool duplicate_filter_note(struct duplicate_entry *entries, int count, uint64_t key, int path,
                           double now, double *lag_seconds)
{
    struct duplicate_entry *entry = &entries[key % (uint64_t)count];
    if (entry->key != key || now > entry->first_at + MEMORY_SECONDS)
        *entry = (struct duplicate_entry){.key = key};
    const int copies = ++entry->copies[path];
    bool is_first = true;
    for (int other = 0; other < MAX_SINK_PATHS; other++)
        is_first &= other == path || entry->copies[other] < copies;
    if (is_first) entry->first_at = now;
    *lag_seconds = now - entry->first_at;
    return is_first;
}
