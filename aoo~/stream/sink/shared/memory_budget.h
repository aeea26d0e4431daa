/* Limits the memory that one sink allocates because of what packets say. For the network thread; it
 * is here because the block ring is charged to it. */
#pragma once

#include "base/bounds.h"

#include <stdbool.h>
#include <stddef.h>

/* Begins as all zeros. */
struct memory_budget {
    size_t used_bytes;
    bool was_exceeded; /* for the owner to report, and to clear */
};

static inline bool memory_budget_allows(struct memory_budget *budget, double bytes)
{
    const bool fits = (double)budget->used_bytes + bytes <= MAX_SINK_BYTES;
    budget->was_exceeded |= !fits;
    return fits;
}

static inline bool memory_budget_take(struct memory_budget *budget, size_t bytes)
{
    if (!memory_budget_allows(budget, (double)bytes)) return false;
    budget->used_bytes += bytes;
    return true;
}

static inline void memory_budget_give_back(struct memory_budget *budget, size_t bytes)
{
    budget->used_bytes -= bytes;
}
