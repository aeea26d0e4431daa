/* Events as a host gets them, and the list of those that arise in api/ itself. For control threads,
 * under the object's lock. */
#pragma once

#include "aoo_tilde.h"
#include "peers/discovery_event.h"
#include "peers/rendezvous/event.h"
#include "stream/event.h"

#include <stdatomic.h>

/* What is to become an event. It owns nothing, and any pointer may be NULL. */
struct event_draft {
    int32_t type;
    const double *values;
    int value_count;
    struct endpoint endpoint;
    struct address path;
    const char *name, *text, *action;
    aoot_format format;
    struct typed_data data;
    int64_t frame;
};

/* A copy of all that the draft points to, for aoot_event_free(). NULL without memory. */
const aoot_event *api_event_create(const struct event_draft *draft);

/* These too are NULL for a kind that hosts are not told of. */
const aoot_event *api_event_of_stream(const struct event *event);
const aoot_event *api_event_of_discovery(const struct discovery_event *event);
const aoot_event *api_event_of_rendezvous(const struct rendezvous_event *event);

/* Begins as all zeros. */
struct api_events {
    struct fifo waiting;
    int count;
    bool has_lost_any;
    atomic_bool has_any; /* any thread may read it */
};

void api_events_release(struct api_events *events);

/* Takes the event over. If it is NULL, for a lack of memory, or if too many wait, a problem tells
 * of the loss when the others have been taken. */
void api_events_push(struct api_events *events, const aoot_event *event);
void api_events_push_problem(struct api_events *events, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* However many wait. Not for NULL. */
void api_events_push_always(struct api_events *events, const aoot_event *event);

/* NULL if there is none. */
const aoot_event *api_events_pop(struct api_events *events);
