/* Gathers a sink's events for the host, in their order: it makes events of the audio thread's
 * reports, and merges those of the network thread. For the control thread. */
#pragma once

#include "stream/event_queue.h"
#include "stream/sink/control/source_list.h"
#include "stream/sink/shared/sink_shared.h"

/* Begins as all zeros, but for `shared`. */
struct event_collector {
    struct sink_shared *shared;
    struct source_list sources;
    struct event_queue queue;

    /* Events of the network thread, which wait until `reported_namings` has reached the count: so
     * no event tells of a source before its EVENT_ADD. */
    struct fifo held;
    uint64_t awaited_namings;

    atomic_bool has_backlog; /* in `queue` or `held`; for any thread to read */
};

void event_collector_release(struct event_collector *collector);

/* For any thread. It never waits. */
bool event_collector_has_events(struct event_collector *collector);

/* Collect more only while this holds, so that no more events pile up here than one round brings. */
static inline bool event_collector_wants_more(const struct event_collector *collector)
{
    return !collector->queue.events.first;
}

/* A round of collecting is these two calls. Reports that are written between them are in it. */
void event_collector_begin_round(struct event_collector *collector, int rate_hz);
void event_collector_end_round(struct event_collector *collector);

/* The next event, which the caller frees, or NULL. */
struct event *event_collector_take(struct event_collector *collector);
