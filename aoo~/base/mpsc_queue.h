/* Passes heap objects from one thread to another, in order, without a lock or a bound. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* The first member of whatever is passed. */
struct link {
    struct link *next;
};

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

/* First in, first out, on one thread. Begins as all zeros. */
struct fifo {
    struct link *first, *last;
};

void fifo_push(struct fifo *fifo, struct link *link);
void fifo_push_all(struct fifo *fifo, struct link *list);

/* NULL if it is empty. */
struct link *fifo_pop(struct fifo *fifo);

/* These call free() on everything that is left. */
void fifo_free_all(struct fifo *fifo);
void mpsc_queue_free_all(struct mpsc_queue *queue);
