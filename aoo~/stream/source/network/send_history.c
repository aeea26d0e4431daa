#include "stream/source/network/send_history.h"

#include <stdlib.h>
#include <string.h>

bool send_history_resize(struct send_history *history, int capacity)
{
    if (capacity == history->capacity) return true;
    struct history_entry **entries = calloc((size_t)capacity, sizeof(struct history_entry *));
    if (!entries) return false;
    for (int i = 0; i < history->capacity; i++) {
        struct history_entry *entry = history->entries[i];
        if (!entry) continue;
        struct history_entry **place = &entries[entry->seq % capacity];
        const bool is_newer = !*place || (*place)->seq < entry->seq;
        free(is_newer ? *place : entry);
        if (is_newer) *place = entry;
    }
    free(history->entries);
    *history = (struct send_history){entries, capacity};
    return true;
}

void send_history_release(struct send_history *history)
{
    for (int i = 0; i < history->capacity; i++) free(history->entries[i]);
    free(history->entries);
    *history = (struct send_history){0};
}

struct history_entry *send_history_add(struct send_history *history, int32_t seq, size_t max_bytes)
{
    if (history->capacity == 0) return NULL;
    struct history_entry **place = &history->entries[seq % history->capacity];
    if (!*place || (*place)->capacity < max_bytes) {
        free(*place);
        *place = malloc(sizeof(struct history_entry) + max_bytes);
        if (!*place) return NULL;
        (*place)->capacity = max_bytes;
    }
    (*place)->seq = seq;
    (*place)->is_cue = (*place)->is_layered = false;
    return *place;
}

const struct history_entry *send_history_find(const struct send_history *history, int32_t seq)
{
    if (history->capacity == 0) return NULL;
    const struct history_entry *entry = history->entries[seq % history->capacity];
    return entry && entry->seq == seq ? entry : NULL;
}

int history_entry_fragment_count(const struct history_entry *entry)
{
    return entry->size == 0 ? 1 : (int)((entry->size - 1) / entry->fragment_bytes + 1);
}

struct fragment history_entry_fragment(const struct history_entry *entry, int index)
{
    const size_t offset = (size_t)index * entry->fragment_bytes, left = entry->size - offset;
    return (struct fragment){
        .seq = entry->seq,
        .total_bytes = (int32_t)entry->size,
        .count = entry->size == 0 ? 0 : history_entry_fragment_count(entry),
        .index = index,
        .size = left < entry->fragment_bytes ? left : entry->fragment_bytes,
        .bytes = entry->bytes + offset,
    };
}

const struct history_entry *send_history_refragment(struct send_history *history, int capacity,
                                                    const struct history_entry *full,
                                                    size_t fragment_bytes)
{
    if (fragment_bytes == full->fragment_bytes || !send_history_resize(history, capacity))
        return full;
    struct history_entry *own = send_history_add(history, full->seq, full->size);
    if (!own) return full;
    const size_t room = own->capacity;
    memcpy(own, full, sizeof *full + full->size);
    own->capacity = room;
    own->fragment_bytes = fragment_bytes;
    return own;
}
