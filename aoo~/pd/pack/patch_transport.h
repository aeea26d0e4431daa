/* What aoo_pack~ and aoo_unpack~ have in common: in place of a port and its thread, an inlet, an
 * outlet and a clock. Nothing leaves while a datagram is being taken, so the two can be patched in
 * a circle.
 *
 * They run on Pd's logical time. That is the time in which Pd's transports deliver, and the only
 * one that holds under -batch. To the far end it is a clock that runs with our sound card. */
#pragma once

#include "api/key.h"
#include "pd/method.h"
#include "pd/pack/datagram.h"
#include "pd/signal_object.h"
#include "stream/demux.h"
#include "stream/event.h"

struct patch_transport_kind {
    const struct method *methods;
    void (*configure)(void *self); /* passes its settings on */
    struct event *(*take_event)(void *self);
    void (*request_stats)(void *self);

    /* The event in the draft's words; NULL if it has none for it. */
    struct output *(*translate)(void *self, const struct event *event);

    /* Sees each unencrypted message that comes for the object or leaves it. */
    void (*observe)(void *self, const struct message *message);
};

/* The first member of either. */
struct patch_transport {
    struct signal_object object;
    const struct patch_transport_kind *kind;
    struct demux demux;
    struct outbox outbox;
    struct pending_key key;
    bool has_key;
    struct datagram_reader reader;
    struct outlet datagram_outlet;
    struct output_queue datagrams;
    t_clock *clock;
    double round_time; /* the logical time of the last round of work */
    int rounds;        /* at that time */
};

enum { DRAFT_PACKET_BYTES = 512 };

void patch_transport_add_methods(t_class *class, t_method dsp);

/* Reads `[id] [channels]`, and returns the id. A mistake is reported, and the default used. */
int32_t patch_transport_read_arguments(struct patch_transport *transport, struct args *args);

/* Adds the outlets for datagrams and events. */
void patch_transport_init(struct patch_transport *transport,
                          const struct patch_transport_kind *kind,
                          struct local_endpoint *local_endpoint, int32_t id);

/* Destroy it before its local endpoint, and also if it was never initialised. */
void patch_transport_destroy(struct patch_transport *transport);

/* These two are real-time safe. */
double patch_transport_seconds(void);
void patch_transport_wake(struct patch_transport *transport);

/* Whatever is at the other end of the patch's transport has this one address. */
struct endpoint patch_transport_far_end(int32_t id);

/* An output that begins with an id. */
struct output *patch_transport_output(const char *selector, int32_t id);
