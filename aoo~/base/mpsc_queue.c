#include "base/mpsc_queue.h"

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

void mpsc_queue_free_all(struct mpsc_queue *queue)
{
    fifo_free_all(&(struct fifo){.first = mpsc_queue_take_all(queue)});
}
