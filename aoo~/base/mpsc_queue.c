#include "base/mpsc_queue.h"

#include <stdlib.h>

void mpsc_queue_push(struct mpsc_queue *queue, struct link *link)
{
    link->next = atomic_load(&queue->newest);
    while (!atomic_compare_exchange_weak(&queue->newest, &link->next, link)) continue;
}

struct link *mpsc_queue_take_all(struct mpsc_queue *queue)
{
    if (!atomic_load(&queue->newest)) return NULL;
    struct link *oldest_first = NULL;
    for (struct link *link = atomic_exchange(&queue->newest, NULL), *next; link; link = next) {
        next = link->next;
        link->next = oldest_first;
        oldest_first = link;
    }
    return oldest_first;
}

void fifo_push(struct fifo *fifo, struct link *link)
{
    link->next = NULL;
    *(fifo->first ? &fifo->last->next : &fifo->first) = link;
    fifo->last = link;
}

void fifo_push_all(struct fifo *fifo, struct link *list)
{
    for (struct link *next; list; list = next) {
        next = list->next;
        fifo_push(fifo, list);
    }
}

struct link *fifo_pop(struct fifo *fifo)
{
    struct link *link = fifo->first;
    if (link) fifo->first = link->next;
    return link;
}

void fifo_free_all(struct fifo *fifo)
{
    for (struct link *link; (link = fifo_pop(fifo));) free(link);
}

void mpsc_queue_free_all(struct mpsc_queue *queue)
{
    fifo_free_all(&(struct fifo){.first = mpsc_queue_take_all(queue)});
}
