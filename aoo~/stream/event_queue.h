/* The events that wait for the host, on the control thread. Routine ones (pings and time stamps),
 * which many far ends cause at the same moment, are let out a few at a time, so that the host's
 * work on them is spread over the ticks. */
#pragma once

#include "stream/event.h"

/* Begins as all zeros. */
struct event_queue {
    struct fifo events; /* add to this */
    struct fifo deferred;
    int deferred_count, routine_count;
};

void event_queue_release(struct event_queue *queue);

static inline bool event_queue_is_empty(const struct event_queue *queue)
{
    return !queue->events.first && !queue->deferred.first;
}

/* The next event, or NULL at the end of a round. Deferred events come in later rounds. */
struct event *event_queue_take(struct event_queue *queue);
