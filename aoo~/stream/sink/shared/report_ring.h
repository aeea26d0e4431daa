/* Carries reports from the audio thread to the control thread, which makes events of them. It has
 * one writer and one reader at a time, and neither waits or allocates. */
#pragma once

#include "stream/event.h"
#include "stream/sink/shared/shared_input.h"

enum { MAX_REPORT_FIGURES = 3 };

/* Room for MAX_FAR_ENDS sources to appear and begin to play in one tick, at six reports each. */
enum { REPORT_RING_CAPACITY = 2048 };

enum mixer_report_kind {
    REPORT_ENDPOINT,   /* `endpoint`: the source is new, or has moved there */
    REPORT_ENDED,      /* the audio thread has let go of the input; the reader returns it */
    REPORT_EVENT,      /* `event` */
    REPORT_FORMAT,     /* `format` */
    REPORT_START,      /* `start_event`, which the reader then owns */
    REPORT_DUE_CUES,   /* `cues`, a list of events that the reader then owns */
    REPORT_STALE_CUES, /* likewise, to be freed */
    REPORT_OVERFLOW,   /* of no input: something has come and gone while the ring was full */
};

struct mixer_report {
    enum mixer_report_kind kind;
    struct shared_input *input;
    union {
        struct endpoint endpoint;
        struct {
            enum event_kind kind;
            int figure_count;
            double figures[MAX_REPORT_FIGURES];
        } event;
        struct format format;
        struct event *start_event;
        struct link *cues;
    };
};

/* Begins as all zeros. */
struct report_ring {
    atomic_uint written, read; /* counts of reports, which wrap around */
    struct mixer_report reports[REPORT_RING_CAPACITY];
};

/* For the writer: how many more reports fit. */
static inline int report_ring_room(struct report_ring *ring)
{
    return REPORT_RING_CAPACITY - (int)(atomic_load_explicit(&ring->written, memory_order_relaxed) -
                                        atomic_load_explicit(&ring->read, memory_order_acquire));
}

/* There must be room. */
static inline void report_ring_write(struct report_ring *ring, struct mixer_report report)
{
    const unsigned written = atomic_load_explicit(&ring->written, memory_order_relaxed);
    ring->reports[written % REPORT_RING_CAPACITY] = report;
    atomic_store_explicit(&ring->written, written + 1, memory_order_release);
}

/* For any thread. */
static inline bool report_ring_is_empty(struct report_ring *ring)
{
    return atomic_load_explicit(&ring->read, memory_order_relaxed) ==
           atomic_load_explicit(&ring->written, memory_order_acquire);
}

/* For the reader. Returns false if there is none. */
static inline bool report_ring_read(struct report_ring *ring, struct mixer_report *report)
{
    if (report_ring_is_empty(ring)) return false;
    const unsigned read = atomic_load_explicit(&ring->read, memory_order_relaxed);
    *report = ring->reports[read % REPORT_RING_CAPACITY];
    atomic_store_explicit(&ring->read, read + 1, memory_order_release);
    return true;
}
