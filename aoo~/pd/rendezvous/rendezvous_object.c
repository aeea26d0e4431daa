#include "pd/rendezvous/rendezvous_object.h"

#include "pd/number_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A flood from the network must not hold up the audio, or fill the memory. */
enum { EVENTS_PER_POLL = 256, BYTES_PER_POLL = 64 << 10, MAX_SCHEDULED = 4096 };

/* One queue for all calls, so that answers keep their order if the patch calls back. False if the
 * object has been deleted meanwhile. */
static bool send_answers(struct rendezvous_object *object)
{
    for (struct output *output; (output = output_queue_pop(&object->answers));)
        if (!outlet_send(output->selector == gensym("float") ? &object->left : &object->right,
                         output))
            return false;
    return true;
}

static void receive(struct rendezvous_object *object, t_symbol *selector, int count, t_atom *atoms)
{
    const struct method *const tables[] = {object->kind->methods, NULL};
    struct args args;
    if (!method_find(&object->pd, tables, "", selector, count, atoms, &args)) return;
    args.method->run(object, &args);
    send_answers(object);
}

void rendezvous_object_add_methods(t_class *class)
{
    class_addanything(class, receive);
}

static void poll_events(struct rendezvous_object *object)
{
    clock_delay(object->poll_clock, object->kind->poll_ms);
    if (object->kind->begin_poll) object->kind->begin_poll(object);
    if (!send_answers(object)) return; /* those from its creation */

    size_t bytes = 0;
    for (int i = 0; i < EVENTS_PER_POLL && bytes < BYTES_PER_POLL; i++)
        if (!object->kind->report_event(object, &bytes) || !send_answers(object)) return;
}

static void set_due_clock(struct rendezvous_object *object)
{
    double due = 0;
    if (outlet_next_due(&object->right, &due)) clock_set(object->due_clock, due);
}

static void send_due(struct rendezvous_object *object)
{
    if (outlet_send_due(&object->right)) set_due_clock(object);
}

int rendezvous_object_init(struct rendezvous_object *object, const struct rendezvous_kind *kind,
                           int count, const t_atom *atoms)
{
    object->kind = kind;
    outlet_open(&object->left, &object->pd);
    outlet_open(&object->right, &object->pd);
    object->poll_clock = clock_new(object, (t_method)poll_events);
    object->due_clock = clock_new(object, (t_method)send_due);
    clock_delay(object->poll_clock, 0);

    struct args args = args_of_creation(&object->pd, "[port]", count, atoms);
    const int port = args_remain(&args) ? args_whole(&args, "the port", 0, MAX_PORT) : 0;
    args_end(&args);
    return port;
}

void rendezvous_object_destroy(struct rendezvous_object *object)
{
    clock_free(object->poll_clock);
    clock_free(object->due_clock);
    outlet_close(&object->left);
    outlet_close(&object->right);
    output_queue_clear(&object->answers);
}

void rendezvous_object_answer(struct rendezvous_object *object, struct output *output)
{
    output_queue_push(&object->answers, output);
}

void rendezvous_object_answer_number(struct rendezvous_object *object, double number)
{
    rendezvous_object_answer(object, output_of_number("float", number));
}

bool rendezvous_object_schedule(struct rendezvous_object *object, struct output *output,
                                double delay_ms)
{
    int count = 0;
    for (const struct output *other = object->right.waiting.first; other; other = other->next)
        count++;
    if (count == MAX_SCHEDULED) {
        free(output);
        return false;
    }
    /* Each is its own subject, since it is to wait for no other. */
    outlet_schedule(&object->right, output, ++object->scheduled_count,
                    clock_getsystimeafter(delay_ms));
    set_due_clock(object);
    return true;
}

const char *args_name(struct args *args, const char *what)
{
    if (isfinite(args_peek_number(args)))
        args_fail(args,
                  "%s is a number, which Pd does not keep as it was typed; expected a symbol. %s",
                  what, NUMBER_ADVICE);
    const char *name = args_symbol(args, what)->s_name;
    if (strlen(name) > AOOT_MAX_NAME_BYTES)
        args_fail(args, "%s is too long; expected %d bytes at most", what, AOOT_MAX_NAME_BYTES);
    return name;
}
