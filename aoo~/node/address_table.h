/* A hash table that gives each address a slot number, under which the caller keeps its own data. A
 * port looks up an address for each packet, so this takes constant time and never allocates. For
 * one thread at a time. */
#pragma once

#include "base/address.h"

/* Enough for a source with the most sinks and paths: MAX_FAR_ENDS times MAX_SINK_PATHS. */
enum { ADDRESS_TABLE_SLOTS = 1024 };

enum { NO_SLOT = -1 };

/* Begins as all zeros. `buckets`, `next` and `first_free` hold a slot number plus one, so that 0
 * ends a chain. */
struct address_table {
    int count;
    int end; /* no slot from here on has been used */
    uint16_t buckets[ADDRESS_TABLE_SLOTS], next[ADDRESS_TABLE_SLOTS], first_free;
    bool is_used[ADDRESS_TABLE_SLOTS];
    struct address addresses[ADDRESS_TABLE_SLOTS];
};

/* Returns the slot, or NO_SLOT. */
int address_table_find(const struct address_table *table, const struct address *address);

/* For an address that is not in it. NO_SLOT if it is full. */
int address_table_add(struct address_table *table, const struct address *address);

void address_table_remove(struct address_table *table, int slot);
