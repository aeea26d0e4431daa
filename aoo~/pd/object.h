/* What aoo_send~ and aoo_receive~ have in common: a table of methods, a port, and an outlet for
 * the events of a source or sink. */
#pragma once

#include "node/rtp/admission.h"
#include "pd/binding.h"
#include "pd/hosts.h"
#include "pd/keying.h"
#include "pd/method.h"
#include "pd/outlet.h"
#include "pd/pace.h"
#include "pd/signals.h"
#include "stream/event.h"

enum { MAX_PORT = UINT16_MAX, MAX_ID = INT32_MAX };

/* What differs between the two. */
struct object_kind {
    const struct method *methods, *rtp_methods;
    void (*tend_rtp)(void *self, bool is_poll); /* after each method, and regularly */
    void (*configure)(void *self);
    struct event *(*take_event)(void *self);
    int (*list_far_ends)(void *self, struct endpoint far_ends[MAX_FAR_ENDS]);
    void (*request_stats)(void *self);
    double (*measured_rate_hz)(void *self);
    int64_t (*rendered_frames)(void *self); /* only for one that has EVENT_CUEs */
};

/* The first member of either. */
struct object {
    t_object pd;
    const struct object_kind *kind;
    const t_canvas *canvas;
    bool is_multichannel;
    int channels;
    struct signals signals;
    struct pace pace;
    char signal_fault[128]; /* why its signal cannot be streamed; or empty */
    struct binding binding;
    struct hosts hosts;
    struct keying keying;
    struct admission admission;
    struct outlet outlet;
    struct fifo answers; /* of the method that runs */
    t_clock *event_clock, *poll_clock;
    unsigned poll_count;
};

/* Gives a class its methods. `dsp` is Pd's. */
void object_add_methods(t_class *class, t_method dsp);

struct place {
    int port;
    int32_t id;
};

/* Reads `[-m] [channels] [port] [id]`. A mistake is reported, and the default used. */
struct place object_read_arguments(struct object *object, struct args *args);

/* Adds the event outlet and opens the port; a failure of that is only reported. False without
 * memory. Destroy it before its local endpoint, and also if this failed or was never called. */
bool object_init(struct object *object, const struct object_kind *kind,
                 struct local_endpoint *local_endpoint, struct place place);
void object_destroy(struct object *object);

/* Runs a method and sends its answers. False if the object has been deleted meanwhile. */
bool object_dispatch(struct object *object, t_symbol *selector, int count, const t_atom *atoms,
                     bool was_held);

/* Pd's sample rate, or a usual one if that is past the limits. */
int object_default_rate_hz(void);

/* Call it in `dsp`. Returns the rate for the core, or 0 for a signal that cannot be streamed,
 * which it reports once. An object without signals passes NULL. */
int object_pace(struct object *object, const t_signal *signal);

/* The object in the words that `dsp_add(perform, 1, object)` brings to a perform routine. */
static inline void *object_of_perform(const t_int *words)
{
    return (void *)words[1]; // NOLINT(performance-no-int-to-ptr)
}

/* Has the events sent when this tick's audio is done. Real-time safe. */
void object_expect_events(struct object *object);

/* The rest is for methods. */

void object_answer(struct object *object, struct output *output);

/* Answers with the events that the core has queued. */
void object_answer_events(struct object *object);

/* Answers with each sink of a source, or source of a sink. */
void object_answer_far_ends(struct object *object, const char *selector);

/* Reads `host port id` or `group user id`. If the host has yet to be looked up, args_end() will be
 * false, and the method is run again later. */
struct endpoint object_take_endpoint(struct object *object, struct args *args);

/* Reads `host port` after an endpoint, and waits likewise. */
struct address object_take_address(struct object *object, struct args *args);

/* Reports the phrase, if any, with which the core has refused something. `endpoint` may be NULL. */
void object_report(struct args *args, const struct endpoint *endpoint, const char *refusal);
