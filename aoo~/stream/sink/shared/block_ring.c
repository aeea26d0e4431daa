#include "stream/sink/shared/block_ring.h"

#include <stdatomic.h>
#include <stdlib.h>

/* A slot's tag is one of these, or says which block is ready in it. */
enum { WRITING = 0, READING = -1 };

struct slot {
    _Atomic int64_t tag;
    struct fragment_buffer *block;
};

struct block_ring {
    int64_t capacity;
    struct memory_budget *budget;
    _Atomic int64_t newest, last_missed;
    struct slot slots[];
};

static int64_t ready_tag(int64_t seq)
{
    return seq + 1;
}

static size_t own_bytes(int64_t blocks)
{
    return sizeof(struct block_ring) + (size_t)blocks * sizeof(struct slot);
}

struct block_ring *block_ring_create(int64_t blocks, struct memory_budget *budget)
{
    if (!memory_budget_take(budget, own_bytes(blocks))) return NULL;
    struct block_ring *ring = calloc(1, own_bytes(blocks));
    if (!ring) {
        memory_budget_give_back(budget, own_bytes(blocks));
        return NULL;
    }
    ring->capacity = blocks;
    ring->budget = budget;
    atomic_init(&ring->newest, -1);
    atomic_init(&ring->last_missed, -1);
    return ring;
}

void block_ring_destroy(struct block_ring *ring)
{
    if (!ring) return;
    for (int64_t i = 0; i < ring->capacity; i++)
        fragment_buffer_destroy(ring->slots[i].block, ring->budget);
    memory_budget_give_back(ring->budget, own_bytes(ring->capacity));
    free(ring);
}

int64_t block_ring_capacity(const struct block_ring *ring)
{
    return ring->capacity;
}

static void publish(struct block_ring *ring, struct slot *slot)
{
    const int64_t seq = slot->block->seq;
    atomic_store_explicit(&slot->tag, ready_tag(seq), memory_order_release);
    if (seq > block_ring_newest(ring))
        atomic_store_explicit(&ring->newest, seq, memory_order_relaxed);
}

enum fragment_result block_ring_add(struct block_ring *ring, int64_t seq,
                                    const struct data_message *data)
{
    struct slot *slot = &ring->slots[seq % ring->capacity];
    if (slot->block && slot->block->seq > seq) return FRAGMENT_REJECTED;
    int64_t tag = atomic_load_explicit(&slot->tag, memory_order_acquire);
    if (tag == READING || tag == ready_tag(seq)) return FRAGMENT_REJECTED;
    if (tag != WRITING && !atomic_compare_exchange_strong(&slot->tag, &tag, WRITING))
        return FRAGMENT_REJECTED;

    const enum fragment_result result =
        fragment_buffer_add(&slot->block, seq, &data->fragment, ring->budget);
    if (result == FRAGMENT_COMPLETES) {
        slot->block->onset = data->onset;
        slot->block->is_layered = data->is_layered;
        publish(ring, slot);
    }
    return result;
}

const struct fragment_buffer *block_ring_inspect(const struct block_ring *ring, int64_t seq)
{
    const struct fragment_buffer *block = ring->slots[seq % ring->capacity].block;
    return block && block->seq == seq ? block : NULL;
}

void block_ring_copy(struct block_ring *to, const struct block_ring *from)
{
    for (int64_t i = 0; i < from->capacity; i++) {
        const struct fragment_buffer *block = from->slots[i].block;
        if (!block) continue;
        struct slot *slot = &to->slots[block->seq % to->capacity];
        if (slot->block && slot->block->seq > block->seq) continue;
        fragment_buffer_destroy(slot->block, to->budget);
        atomic_store_explicit(&slot->tag, WRITING, memory_order_relaxed);
        slot->block = fragment_buffer_copy(block, to->budget);
        if (slot->block && fragment_buffer_is_complete(block)) publish(to, slot);
    }
}

bool block_ring_has(struct block_ring *ring, int64_t seq)
{
    return seq >= 0 && atomic_load_explicit(&ring->slots[seq % ring->capacity].tag,
                                            memory_order_relaxed) == ready_tag(seq);
}

int64_t block_ring_newest(struct block_ring *ring)
{
    return atomic_load_explicit(&ring->newest, memory_order_relaxed);
}

const struct fragment_buffer *block_ring_borrow(struct block_ring *ring, int64_t seq)
{
    if (seq < 0) return NULL;
    struct slot *slot = &ring->slots[seq % ring->capacity];
    int64_t tag = ready_tag(seq);
    return atomic_compare_exchange_strong(&slot->tag, &tag, READING) ? slot->block : NULL;
}

void block_ring_return(struct block_ring *ring, int64_t seq)
{
    atomic_store_explicit(&ring->slots[seq % ring->capacity].tag, ready_tag(seq),
                          memory_order_release);
}

void block_ring_note_missed(struct block_ring *ring, int64_t seq)
{
    atomic_store_explicit(&ring->last_missed, seq, memory_order_relaxed);
}

int64_t block_ring_last_missed(struct block_ring *ring)
{
    return atomic_load_explicit(&ring->last_missed, memory_order_relaxed);
}
