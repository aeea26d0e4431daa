/* A lock-free, unbounded queue of heap objects: any number of threads push, and one thread takes
 * them in order. Pushing and taking neither wait nor allocate, so the audio thread may do both. */
#pragma once

#include "base/fifo.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* Begins as all zeros. */
struct mpsc_queue {
    struct link *_Atomic newest;
};

void mpsc_queue_push(struct mpsc_queue *queue, struct link *link);

/* Takes everything, as a list with the oldest first. */
struct link *mpsc_queue_take_all(struct mpsc_queue *queue);

static inline bool mpsc_queue_is_empty(struct mpsc_queue *queue)
{
    return !atomic_load_explicit(&queue->newest, memory_order_relaxed);
}

/* Calls free() on every object that is left. */
void mpsc_queue_free_all(struct mpsc_queue *queue);
