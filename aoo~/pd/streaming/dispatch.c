#include "pd/streaming/dispatch.h"

#include "pd/streaming/event_output.h"

#include <stdlib.h>

/* So that a long list of them cannot hold up the audio. */
enum { HELD_MESSAGES_PER_POLL = 1024 };

/* Runs a method and sends its answers. False if the object has been deleted meanwhile. */
static bool dispatch(struct stream_object *object, t_symbol *selector, int count,
                     const t_atom *atoms, bool was_held)
{
    struct signal_object *base = &object->base;
    struct args args;
    if (!method_find(&base->pd, object->methods, "", selector, count, atoms, &args)) return true;
    args.was_held = was_held;
    args.must_wait = args.method->trait == METHOD_KEEPS_TURN && !was_held && object->held.count > 0;
    args.method->run(object, &args);

    if (args.must_wait && !args.has_failed) {
        const int protocol = was_held ? object->held_protocol : object->protocol;
        const char *refusal =
            held_messages_add(&object->held, args.awaited_host, protocol, selector, count, atoms);
        if (refusal) args_fail(&args, "%s", refusal);
    }
    if (object->answers_with_events) event_output_answer(object);
    object->answers_with_events = false;
    stream_object_expect_events(object);
    return outlet_send_all(&base->outlet, &base->answers);
}

static void receive(struct stream_object *object, t_symbol *selector, int count, t_atom *atoms)
{
    dispatch(object, selector, count, atoms, false);
}

void dispatch_add_methods(t_class *class, t_method dsp)
{
    class_addanything(class, receive);
    class_addmethod(class, dsp, gensym("dsp"), A_CANT, A_NULL);
}

bool dispatch_held_messages(struct stream_object *object)
{
    held_messages_poll(&object->held, object->api, &object->base.pd);
    for (int i = 0; i < HELD_MESSAGES_PER_POLL; i++) {
        struct held_message *held = held_messages_take_ready(&object->held);
        if (!held) break;
        object->held_protocol = held->protocol;
        const bool exists = dispatch(object, held->selector, held->count, held->atoms, true);
        free(held);
        if (!exists) return false;
    }
    return true;
}
