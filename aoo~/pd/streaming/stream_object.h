/* What aoo_send~ and aoo_receive~ have in common. Each is a source or sink of the public API, with
 * its calls as methods and its events at an outlet. They use nothing else of the core. */
#pragma once

#include "pd/method.h"
#include "pd/option_atoms.h"
#include "pd/signal_object.h"
#include "pd/streaming/held_messages.h"

/* The first member of either. */
struct stream_object {
    struct signal_object base;
    aoot_object *api;
    bool is_source;
    const struct method *const *methods; /* the tables, and then NULL */

    int protocol;      /* the patch's choice for new sinks */
    int held_protocol; /* what that was when the held message that now runs came */
    struct held_messages held;

    int polls_to_port_error;  /* while a `join` may yet make a port that is taken usable */
    bool answers_with_events; /* the method that runs wants its events sent when it returns */

    t_clock *event_clock, *poll_clock;
    unsigned poll_count;
};

/* An option that the object is known to have. */
static inline double stream_object_get(const struct stream_object *object, int option)
{
    double value = 0;
    aoot_get(object->api, option, &value);
    return value;
}

/* Has the events sent when this tick's audio is done, if there are any. Real-time safe. */
static inline void stream_object_expect_events(const struct stream_object *object)
{
    if (aoot_has_events(object->api)) clock_delay(object->event_clock, 0);
}
