/* An interface that is plugged in again keeps its name but gets a new index, which makes the scope
 * of link-local IPv6 addresses stale. This maps an old index to the current one. One thread at a
 * time may note a scan; any thread may look an index up, without waiting. */
#pragma once

#include "os/interfaces.h"

#include <stdatomic.h>

/* The table never moves or shrinks, so that readers need no lock. Further indices are not
 * tracked. */
enum { MAX_KNOWN_INDICES = 256 };

/* Begins as all zeros. */
struct interface_indices {
    atomic_int count;
    struct known_index {
        uint32_t seen;
        _Atomic uint32_t current;
        char name[INTERFACE_NAME_BYTES];
    } items[MAX_KNOWN_INDICES];
};

void interface_indices_note(struct interface_indices *indices, const struct interfaces *interfaces);

/* The same index, unless its interface has another by now. */
uint32_t interface_indices_current(const struct interface_indices *indices, uint32_t index);
