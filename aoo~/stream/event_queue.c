#include "stream/event_queue.h"

/* A round lets out a few routine events, and also a fraction of the backlog, so that this cannot
 * grow without end. */
enum { ROUTINE_EVENTS_A_ROUND = 4, BACKLOG_ROUNDS = 32 };

void event_queue_release(struct event_queue *queue)
{
    fifo_free_all(&queue->events);
    fifo_free_all(&queue->deferred);
}

struct event *event_queue_take(struct event_queue *queue)
{
    const bool has_room =
        queue->routine_count < ROUTINE_EVENTS_A_ROUND + queue->deferred_count / BACKLOG_ROUNDS;
    for (struct event *event; (event = (struct event *)fifo_pop(&queue->events));) {
        if (event->kind != EVENT_PING && event->kind != EVENT_TIME) return event;
        if (has_room && !queue->deferred.first) {
            queue->routine_count++;
            return event;
        }
        fifo_push(&queue->deferred, &event->link);
        queue->deferred_count++;
    }
    if (!has_room || !queue->deferred.first) {
        queue->routine_count = 0;
        return NULL;
    }
    queue->routine_count++;
    queue->deferred_count--;
    return (struct event *)fifo_pop(&queue->deferred);
}
