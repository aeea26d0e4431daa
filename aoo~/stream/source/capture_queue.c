#include "stream/source/capture_queue.h"

#include "base/sample.h"

#include <stdatomic.h>
#include <stdlib.h>

struct capture_queue {
    _Atomic uint64_t pushed, popped;
    uint64_t capacity;
    size_t chunk_samples;
    float *samples;
    struct chunk chunks[];
};

struct capture_queue *capture_queue_create(int chunks, int channels)
{
    const size_t chunk_samples = (size_t)channels * CHUNK_FRAMES;
    const size_t bytes = sizeof(struct capture_queue) +
                         (size_t)chunks * (sizeof(struct chunk) + chunk_samples * sizeof(float));
    struct capture_queue *queue = calloc(1, bytes);
    if (!queue) return NULL;
    queue->capacity = (uint64_t)chunks;
    queue->chunk_samples = chunk_samples;
    queue->samples = (float *)(queue->chunks + chunks);
    return queue;
}

void capture_queue_destroy(struct capture_queue *queue)
{
    free(queue);
}

static void copy_tamed(float *restrict to, const float *restrict from, int frames)
{
    for (int i = 0; i < frames; i++) to[i] = sample_tame(from[i]);
}

bool capture_queue_push(struct capture_queue *queue, const struct chunk *chunk)
{
    const uint64_t pushed = atomic_load_explicit(&queue->pushed, memory_order_relaxed);
    if (pushed - atomic_load(&queue->popped) == queue->capacity) return false;

    const size_t index = (size_t)(pushed % queue->capacity);
    struct chunk *slot = &queue->chunks[index];
    *slot = *chunk;
    slot->audio = (struct planes){queue->samples + index * queue->chunk_samples, CHUNK_FRAMES};
    for (int c = 0; c < chunk->channels; c++)
        copy_tamed(planes_channel(slot->audio, c), planes_channel(chunk->audio, c), chunk->frames);
    atomic_store(&queue->pushed, pushed + 1);
    return true;
}

bool capture_queue_is_half_full(struct capture_queue *queue)
{
    return 2 * (atomic_load(&queue->pushed) - atomic_load(&queue->popped)) >= queue->capacity;
}

uint64_t capture_queue_pushed(struct capture_queue *queue)
{
    return atomic_load(&queue->pushed);
}

const struct chunk *capture_queue_peek(struct capture_queue *queue, uint64_t pushed)
{
    const uint64_t popped = atomic_load_explicit(&queue->popped, memory_order_relaxed);
    return popped < pushed ? &queue->chunks[popped % queue->capacity] : NULL;
}

void capture_queue_pop(struct capture_queue *queue)
{
    atomic_fetch_add(&queue->popped, 1);
}
