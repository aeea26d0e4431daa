#include "node/address_table.h"

static unsigned bucket_of(const struct address *address)
{
    uint32_t hash = address->port;
    for (int i = IP_BYTES / 2; i < IP_BYTES; i++) hash = 31 * hash + address->ip[i];
    return hash % ADDRESS_TABLE_SLOTS;
}

int address_table_find(const struct address_table *table, const struct address *address)
{
    if (table->count == 0) return NO_SLOT;
    int link = table->buckets[bucket_of(address)];
    while (link && !address_equal(&table->addresses[link - 1], address))
        link = table->next[link - 1];
    return link - 1;
}

int address_table_add(struct address_table *table, const struct address *address)
{
    if (table->count == ADDRESS_TABLE_SLOTS) return NO_SLOT;
    const int slot = table->first_free ? table->first_free - 1 : table->end++;
    if (table->first_free) table->first_free = table->next[slot];
    uint16_t *bucket = &table->buckets[bucket_of(address)];
    table->next[slot] = *bucket;
    *bucket = (uint16_t)(slot + 1);
    table->addresses[slot] = *address;
    table->is_used[slot] = true;
    table->count++;
    return slot;
}

void address_table_remove(struct address_table *table, int slot)
{
    uint16_t *link = &table->buckets[bucket_of(&table->addresses[slot])];
    while (*link != slot + 1) link = &table->next[*link - 1];
    *link = table->next[slot];
    table->next[slot] = table->first_free;
    table->first_free = (uint16_t)(slot + 1);
    table->is_used[slot] = false;
    table->count--;
}
