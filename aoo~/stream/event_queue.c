#include "stream/event_queue.h"

/* A round also takes a share of the backlog, so that it cannot grow for good. */
enum { ROUTINE_EVENTS_A_ROUND = 4, BACKLOG_ROUNDS = 32 };

void event_queue_release(struct event_queue *line)
{
    fifo_free_all(&line->events);
    fifo_free_all(&line->deferred);
}

struct event *event_queue_take(struct event_queue *line)
{
    const bool has_room =
        line->routine_count < ROUTINE_EVENTS_A_ROUND + line->deferred_count / BACKLOG_ROUNDS;
    for (struct event *event; (event = (struct event *)fifo_pop(&line->events));) {
        if (event->kind != EVENT_PING && event->kind != EVENT_TIME) return event;
        if (has_room && !line->deferred.first) {
            line->routine_count++;
            return event;
        }
        fifo_push(&line->deferred, &event->link);
        line->deferred_count++;
    }
    if (!has_room || !line->deferred.first) {
        line->routine_count = 0;
        return NULL;
    }
    line->routine_count++;
    line->deferred_count--;
    return (struct event *)fifo_pop(&line->deferred);
}
