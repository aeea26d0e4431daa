/* The events that wait for a patch. Routine ones, which many far ends give at the same moment, are
 * let out a few at a time, so that what the patch does with them is spread over the ticks. */
#pragma once

#include "stream/event.h"

/* Begins as all zeros. */
struct event_queue {
    struct fifo events; /* add to this */
    struct fifo deferred;
    int deferred_count, routine_count;
};

void event_queue_release(struct event_queue *line);

static inline bool event_queue_is_empty(const struct event_queue *line)
{
    return !line->events.first && !line->deferred.first;
}

/* NULL ends a round; deferred events come in the next ones. */
struct event *event_queue_take(struct event_queue *line);
