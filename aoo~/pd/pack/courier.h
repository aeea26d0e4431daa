/* What aoo_pack~ and aoo_unpack~ have in common: in place of a port and its thread, an inlet, an
 * outlet and a clock. Nothing leaves while a datagram is being taken, so the two can be patched in
 * a circle.
 *
 * They run on Pd's logical time. That is the time in which Pd's transports deliver, and the only
 * one that holds under -batch. To the far end it is a clock that runs with our sound card. */
#pragma once

#include "pd/object.h"
#include "pd/pack/datagram.h"
#include "stream/demux.h"

struct courier_kind {
    struct object_kind object; /* its methods, `configure`, `take_event` and `request_stats` */

    /* The event in the draft's words; NULL if it has none for it. */
    struct output *(*translate)(void *self, const struct event *event);

    /* Sees each unencrypted message that comes for the object or leaves it. */
    void (*overhear)(void *self, const struct message *message);
};

/* The first member of either. Its object is bound to no port. */
struct courier {
    struct object object;
    const struct courier_kind *kind;
    struct demux demux;
    struct outbox outbox;
    struct datagram_reader reader;
    struct outlet datagram_outlet;
    struct fifo datagrams;
    t_clock *clock;
    double round_time; /* the logical time of the last round of work */
    int rounds;        /* at that time */
};

enum { DRAFT_PACKET_BYTES = 512 };

void courier_add_methods(t_class *class, t_method dsp);

/* Reads `[id] [channels]`, and returns the id. A mistake is reported, and the default used. */
int32_t courier_read_arguments(struct courier *courier, struct args *args);

/* Adds the outlets for datagrams and events. */
void courier_init(struct courier *courier, const struct courier_kind *kind,
                  struct local_endpoint *local_endpoint, int32_t id);

/* Destroy it before its local endpoint, and also if it was never initialised. */
void courier_destroy(struct courier *courier);

/* These two are real-time safe. */
double courier_seconds(void);
void courier_wake(struct courier *courier);

/* Whatever is at the other end of the patch's transport has this one address. */
struct endpoint courier_far_end(int32_t id);

/* An output that begins with an id. */
struct output *courier_output(const char *selector, int32_t id);
