#include "stream/source/shared/capture_queue.h"

#include "base/sample.h"

#include <stdatomic.h>
#include <stdlib.h>

struct capture_ring {
    struct capture_ring *_Atomic next; /* set after the last push into this one */
    _Atomic uint64_t pushed, popped;
    uint64_t capacity;
    size_t chunk_samples;
    float *samples;
    struct chunk chunks[];
};

void capture_queue_release(struct capture_queue *queue)
{
    free(atomic_load(&queue->offered));
    for (struct capture_ring *ring = atomic_load(&queue->reading), *next; ring; ring = next) {
        next = atomic_load(&ring->next);
        free(ring);
    }
}

bool capture_queue_resize(struct capture_queue *queue, int chunks, int channels)
{
    const size_t chunk_samples = (size_t)channels * CHUNK_FRAMES;
    const size_t bytes = sizeof(struct capture_ring) +
                         (size_t)chunks * (sizeof(struct chunk) + chunk_samples * sizeof(float));
    struct capture_ring *ring = calloc(1, bytes);
    if (!ring) return false;
    ring->capacity = (uint64_t)chunks;
    ring->chunk_samples = chunk_samples;
    ring->samples = (float *)(ring->chunks + chunks);
    free(atomic_exchange(&queue->offered, ring));
    return true;
}

void capture_queue_apply_resize(struct capture_queue *queue)
{
    if (!atomic_load(&queue->offered)) return;
    struct capture_ring *ring = atomic_exchange(&queue->offered, NULL);
    atomic_store(queue->writing ? &queue->writing->next : &queue->reading, ring);
    queue->writing = ring;
}

static void copy_sanitized(float *restrict to, const float *restrict from, int frames)
{
    for (int i = 0; i < frames; i++) to[i] = sample_sanitize(from[i]);
}

bool capture_queue_push(struct capture_queue *queue, const struct chunk *chunk)
{
    struct capture_ring *ring = queue->writing;
    const uint64_t pushed = atomic_load_explicit(&ring->pushed, memory_order_relaxed);
    if (pushed - atomic_load(&ring->popped) == ring->capacity) return false;

    const size_t index = (size_t)(pushed % ring->capacity);
    struct chunk *slot = &ring->chunks[index];
    *slot = *chunk;
    slot->audio = (struct planes){ring->samples + index * ring->chunk_samples, CHUNK_FRAMES};
    for (int c = 0; c < chunk->channels; c++)
        copy_sanitized(planes_channel(slot->audio, c), planes_channel(chunk->audio, c),
                       chunk->frames);
    atomic_store_explicit(&ring->pushed, pushed + 1, memory_order_release);
    return true;
}

bool capture_queue_is_half_full(const struct capture_queue *queue)
{
    struct capture_ring *ring = queue->writing;
    return 2 * (atomic_load(&ring->pushed) - atomic_load(&ring->popped)) >= ring->capacity;
}

const struct chunk *capture_queue_peek(struct capture_queue *queue, int64_t before_frame)
{
    for (struct capture_ring *ring = atomic_load(&queue->reading), *next; ring; ring = next) {
        /* Read first: once a ring has a successor, its count of pushed chunks is final. */
        next = atomic_load(&ring->next);
        const uint64_t popped = atomic_load_explicit(&ring->popped, memory_order_relaxed);
        if (popped < atomic_load(&ring->pushed)) {
            const struct chunk *chunk = &ring->chunks[popped % ring->capacity];
            return chunk->first_frame < before_frame ? chunk : NULL;
        }
        if (!next) break;
        atomic_store(&queue->reading, next);
        free(ring);
    }
    return NULL;
}

void capture_queue_pop(struct capture_queue *queue)
{
    struct capture_ring *ring = atomic_load(&queue->reading);
    atomic_fetch_add(&ring->popped, 1);
}
