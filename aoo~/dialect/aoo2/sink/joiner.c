#include "dialect/aoo2/sink/joiner.h"

#include "base/bounds.h"

#include <stdlib.h>
#include <string.h>

enum { SLOTS = 1024 };

struct piece {
    uint32_t offset, size;
};

/* The bytes follow the pieces, in the order of their arrival. */
struct heap {
    int32_t total_bytes, section_bytes, count;
    int32_t received_count;
    uint32_t received_bytes;
    bool is_shuffled;
    struct piece pieces[];
};

struct joiner_slot {
    int64_t seq;
    double touched_at;
    struct heap *heap;
    bool is_used, is_done, was_done;
};

static size_t heap_size(int32_t count, int32_t total_bytes)
{
    return sizeof(struct heap) + (size_t)count * sizeof(struct piece) + (size_t)total_bytes;
}

static uint8_t *heap_bytes(struct heap *heap)
{
    return (uint8_t *)(heap->pieces + heap->count);
}

/* It is the caller's to free. */
static struct heap *take_heap(struct joiner *joiner, struct joiner_slot *slot)
{
    struct heap *heap = slot->heap;
    if (heap) *joiner->used_bytes -= heap_size(heap->count, heap->total_bytes);
    slot->heap = NULL;
    return heap;
}

void joiner_clear(struct joiner *joiner)
{
    for (int i = 0; joiner->slots && i < SLOTS; i++) free(take_heap(joiner, &joiner->slots[i]));
    free(joiner->slots);
    joiner->slots = NULL;
}

/* A finished block stays known, so that a copy does not bring its messages again; but it no longer
 * keeps an earlier one out, since it may have been a stray. */
void joiner_expire(struct joiner *joiner, double since)
{
    for (int i = 0; joiner->slots && i < SLOTS; i++) {
        struct joiner_slot *slot = &joiner->slots[i];
        if (!slot->is_used || slot->touched_at >= since) continue;
        free(take_heap(joiner, slot));
        slot->is_used = false;
    }
}

static bool make_heap(struct joiner *joiner, struct joiner_slot *slot, const struct aoo2_data *data)
{
    const struct fragment *fragment = &data->fragment;
    const size_t size = heap_size(fragment->count, fragment->total_bytes);
    slot->heap = *joiner->used_bytes + size <= MAX_JOINING_BYTES ? malloc(size) : NULL;
    if (!slot->heap) return false;
    *joiner->used_bytes += size;
    *slot->heap =
        (struct heap){fragment->total_bytes, data->section_bytes, .count = fragment->count};
    memset(slot->heap->pieces, 0, (size_t)fragment->count * sizeof(struct piece));
    return true;
}

/* Returns whether that was the last piece. */
static bool add_piece(struct heap *heap, const struct aoo2_data *data)
{
    const struct fragment *fragment = &data->fragment;
    if (fragment->total_bytes != heap->total_bytes || fragment->count != heap->count ||
        data->section_bytes != heap->section_bytes || heap->pieces[fragment->index].size > 0 ||
        heap->received_bytes + fragment->size > (size_t)heap->total_bytes)
        return false;
    heap->pieces[fragment->index] = (struct piece){heap->received_bytes, (uint32_t)fragment->size};
    memcpy(heap_bytes(heap) + heap->received_bytes, fragment->bytes, fragment->size);
    heap->received_bytes += (uint32_t)fragment->size;
    heap->is_shuffled |= fragment->index != heap->received_count;
    return ++heap->received_count == heap->count;
}

/* Takes over the heap. */
static struct joined put_in_order(struct heap *heap)
{
    const bool adds_up = heap->received_bytes == (uint32_t)heap->total_bytes;
    if (adds_up && !heap->is_shuffled) return (struct joined){heap_bytes(heap), .memory = heap};
    uint8_t *bytes = adds_up ? malloc(heap->received_bytes) : NULL;
    for (uint32_t i = 0, end = 0; bytes && i < (uint32_t)heap->count; end += heap->pieces[i++].size)
        memcpy(bytes + end, heap_bytes(heap) + heap->pieces[i].offset, heap->pieces[i].size);
    free(heap);
    return (struct joined){bytes, .memory = bytes};
}

struct joined joiner_add(struct joiner *joiner, int64_t seq, const struct aoo2_data *data,
                         double now)
{
    if (!joiner->slots) joiner->slots = calloc(SLOTS, sizeof *joiner->slots);
    if (!joiner->slots) return (struct joined){.lacks_memory = true};
    struct joiner_slot *slot = &joiner->slots[seq % SLOTS];
    if (slot->seq != seq) {
        if (slot->is_used && slot->seq > seq) return (struct joined){0};
        free(take_heap(joiner, slot));
        *slot = (struct joiner_slot){.seq = seq};
    }
    if (slot->is_done) return (struct joined){0};
    slot->is_used = true;
    slot->touched_at = now;

    struct joined joined = {.bytes = data->fragment.bytes};
    if (data->fragment.count > 1) {
        if (!slot->heap && !make_heap(joiner, slot, data))
            return (struct joined){.lacks_memory = true};
        if (!add_piece(slot->heap, data)) return (struct joined){0};
        joined = put_in_order(take_heap(joiner, slot));
    }
    joined.is_first_time = !slot->was_done;
    if (joined.bytes) slot->is_done = slot->was_done = true;
    return joined;
}

int joiner_list_missing(struct joiner *joiner, int64_t seq, int32_t fragments[MAX_RESEND_ITEMS])
{
    struct joiner_slot *slot = joiner->slots ? &joiner->slots[seq % SLOTS] : NULL;
    fragments[0] = ALL_FRAGMENTS;
    if (!slot || slot->seq != seq) return 1;
    slot->is_done = false;
    const struct heap *heap = slot->heap;
    if (!heap || heap->count > MAX_FRAGMENTS ||
        heap->count - heap->received_count > MAX_RESEND_ITEMS)
        return 1;
    int count = 0;
    for (int32_t i = 0; i < heap->count; i++)
        if (heap->pieces[i].size == 0) fragments[count++] = i;
    return count;
}
