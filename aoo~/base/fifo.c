#include "base/fifo.h"

#include <stdlib.h>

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
