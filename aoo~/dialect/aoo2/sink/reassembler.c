#include "dialect/aoo2/sink/reassembler.h"

#include "base/bounds.h"

#include <stdlib.h>
#include <string.h>

/* A block's slot is its seq modulo this. That covers 1.4 s of 64-frame blocks at 48 kHz. */
enum { SLOTS = 1024 };

struct piece {
    uint32_t offset, size;
};

/* An incomplete block. Its bytes follow the array of pieces, in the order of their arrival. */
struct partial_block {
    int32_t total_bytes, section_bytes, count;
    int32_t received_count;
    uint32_t received_bytes;
    bool is_shuffled;
    struct piece pieces[];
};

struct aoo2_reassembly_slot {
    int64_t seq;
    double touched_at;
    struct partial_block *partial;
    bool is_used, is_done, was_done;
};

static size_t partial_size(int32_t count, int32_t total_bytes)
{
    return sizeof(struct partial_block) + (size_t)count * sizeof(struct piece) +
           (size_t)total_bytes;
}

static uint8_t *partial_bytes(struct partial_block *partial)
{
    return (uint8_t *)(partial->pieces + partial->count);
}

/* Detaches the slot's partial block, which the caller must free. */
static struct partial_block *take_partial(struct aoo2_reassembler *reassembler,
                                          struct aoo2_reassembly_slot *slot)
{
    struct partial_block *partial = slot->partial;
    if (partial) *reassembler->used_bytes -= partial_size(partial->count, partial->total_bytes);
    slot->partial = NULL;
    return partial;
}

void aoo2_reassembler_clear(struct aoo2_reassembler *reassembler)
{
    for (int i = 0; reassembler->slots && i < SLOTS; i++)
        free(take_partial(reassembler, &reassembler->slots[i]));
    free(reassembler->slots);
    reassembler->slots = NULL;
}

/* A finished block is still remembered, so that a duplicate does not deliver its stream messages
 * again. But it no longer blocks its slot for a lower seq, since its own seq may have been
 * wrong. */
void aoo2_reassembler_expire(struct aoo2_reassembler *reassembler, double since)
{
    for (int i = 0; reassembler->slots && i < SLOTS; i++) {
        struct aoo2_reassembly_slot *slot = &reassembler->slots[i];
        if (!slot->is_used || slot->touched_at >= since) continue;
        free(take_partial(reassembler, slot));
        slot->is_used = false;
    }
}

static bool make_partial(struct aoo2_reassembler *reassembler, struct aoo2_reassembly_slot *slot,
                         const struct aoo2_data *data)
{
    const struct fragment *fragment = &data->fragment;
    const size_t size = partial_size(fragment->count, fragment->total_bytes);
    slot->partial =
        *reassembler->used_bytes + size <= AOO2_MAX_REASSEMBLY_BYTES ? malloc(size) : NULL;
    if (!slot->partial) return false;
    *reassembler->used_bytes += size;
    *slot->partial = (struct partial_block){fragment->total_bytes, data->section_bytes,
                                            .count = fragment->count};
    memset(slot->partial->pieces, 0, (size_t)fragment->count * sizeof(struct piece));
    return true;
}

/* Returns whether that was the last piece. */
static bool add_piece(struct partial_block *partial, const struct aoo2_data *data)
{
    const struct fragment *fragment = &data->fragment;
    if (fragment->total_bytes != partial->total_bytes || fragment->count != partial->count ||
        data->section_bytes != partial->section_bytes ||
        partial->pieces[fragment->index].size > 0 ||
        partial->received_bytes + fragment->size > (size_t)partial->total_bytes)
        return false;
    partial->pieces[fragment->index] =
        (struct piece){partial->received_bytes, (uint32_t)fragment->size};
    memcpy(partial_bytes(partial) + partial->received_bytes, fragment->bytes, fragment->size);
    partial->received_bytes += (uint32_t)fragment->size;
    partial->is_shuffled |= fragment->index != partial->received_count;
    return ++partial->received_count == partial->count;
}

/* Takes ownership of the partial block. */
static struct aoo2_reassembled_block put_in_order(struct partial_block *partial)
{
    const bool adds_up = partial->received_bytes == (uint32_t)partial->total_bytes;
    if (adds_up && !partial->is_shuffled)
        return (struct aoo2_reassembled_block){partial_bytes(partial), .memory = partial};
    uint8_t *bytes = adds_up ? malloc(partial->received_bytes) : NULL;
    for (uint32_t i = 0, end = 0; bytes && i < (uint32_t)partial->count;
         end += partial->pieces[i++].size)
        memcpy(bytes + end, partial_bytes(partial) + partial->pieces[i].offset,
               partial->pieces[i].size);
    free(partial);
    return (struct aoo2_reassembled_block){bytes, .memory = bytes};
}

struct aoo2_reassembled_block aoo2_reassembler_add(struct aoo2_reassembler *reassembler,
                                                   int64_t seq, const struct aoo2_data *data,
                                                   double now)
{
    if (!reassembler->slots) reassembler->slots = calloc(SLOTS, sizeof *reassembler->slots);
    if (!reassembler->slots) return (struct aoo2_reassembled_block){.lacks_memory = true};
    struct aoo2_reassembly_slot *slot = &reassembler->slots[seq % SLOTS];
    if (slot->seq != seq) {
        if (slot->is_used && slot->seq > seq) return (struct aoo2_reassembled_block){0};
        free(take_partial(reassembler, slot));
        *slot = (struct aoo2_reassembly_slot){.seq = seq};
    }
    if (slot->is_done) return (struct aoo2_reassembled_block){0};
    slot->is_used = true;
    slot->touched_at = now;

    struct aoo2_reassembled_block block = {.bytes = data->fragment.bytes};
    if (data->fragment.count > 1) {
        if (!slot->partial && !make_partial(reassembler, slot, data))
            return (struct aoo2_reassembled_block){.lacks_memory = true};
        if (!add_piece(slot->partial, data)) return (struct aoo2_reassembled_block){0};
        block = put_in_order(take_partial(reassembler, slot));
    }
    block.is_first_time = !slot->was_done;
    if (block.bytes) slot->is_done = slot->was_done = true;
    return block;
}

int aoo2_reassembler_list_missing(struct aoo2_reassembler *reassembler, int64_t seq,
                                  int32_t fragments[MAX_RESEND_ITEMS])
{
    struct aoo2_reassembly_slot *slot =
        reassembler->slots ? &reassembler->slots[seq % SLOTS] : NULL;
    fragments[0] = ALL_FRAGMENTS;
    if (!slot || slot->seq != seq) return 1;
    slot->is_done = false;
    const struct partial_block *partial = slot->partial;
    if (!partial || partial->count > MAX_FRAGMENTS ||
        partial->count - partial->received_count > MAX_RESEND_ITEMS)
        return 1;
    int count = 0;
    for (int32_t i = 0; i < partial->count; i++)
        if (partial->pieces[i].size == 0) fragments[count++] = i;
    return count;
}
