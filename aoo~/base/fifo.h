/* A first-in, first-out list of objects that carry their own link, for one thread at a time. To
 * pass such objects between threads, use base/mpsc_queue.h. */
#pragma once

#include <stddef.h>

/* The first member of any struct that is queued, so that a cast converts between the two. */
struct link {
    struct link *next;
};

/* Begins as all zeros. */
struct fifo {
    struct link *first, *last;
};

void fifo_push(struct fifo *fifo, struct link *link);
void fifo_push_all(struct fifo *fifo, struct link *list);

/* NULL if it is empty. */
struct link *fifo_pop(struct fifo *fifo);

/* Calls free() on every object that is left. */
void fifo_free_all(struct fifo *fifo);
