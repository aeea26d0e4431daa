#include "node/interface_indices.h"

#include <string.h>

/* Returns `count` if the index is not known. */
static int place_of(const struct interface_indices *indices, int count, uint32_t index)
{
    int place = 0;
    while (place < count && indices->items[place].seen != index) place++;
    return place;
}

void interface_indices_note(struct interface_indices *indices, const struct interfaces *interfaces)
{
    int count = atomic_load(&indices->count);
    for (int i = 0; i < interfaces->count; i++) {
        const struct interface *item = &interfaces->items[i];
        const int place = place_of(indices, count, item->index);
        if (place < MAX_KNOWN_INDICES) {
            if (place == count) indices->items[count++].seen = item->index;
            memcpy(indices->items[place].name, item->name, sizeof item->name);
        }
        for (struct known_index *known = indices->items; known < indices->items + count; known++)
            if (strcmp(known->name, item->name) == 0) atomic_store(&known->current, item->index);
    }
    atomic_store(&indices->count, count);
}

uint32_t interface_indices_current(const struct interface_indices *indices, uint32_t index)
{
    const int count = atomic_load(&indices->count);
    const int place = place_of(indices, count, index);
    return place < count ? atomic_load(&indices->items[place].current) : index;
}
