#include "pd/outlet.h"

#include "pd/post_error.h"

#include <m_imp.h>
#include <math.h>
#include <stdlib.h>

enum { MAX_DEPTH = 300 }; /* enough for a patch that recurses through 256 sinks or speakers */

/* One call of outlet_send(). It is on the stack, so it can still tell that the object has been
 * deleted. */
struct outlet_call {
    struct outlet_call *outer;
    int depth;
    bool object_is_deleted, is_in_loop;
};

void outlet_open(struct outlet *outlet, t_object *owner)
{
    *outlet = (struct outlet){.owner = owner, .index = obj_noutlets(owner)};
    outlet_new(owner, NULL);
}

void outlet_close(struct outlet *outlet)
{
    for (struct outlet_call *call = outlet->call; call; call = call->outer)
        call->object_is_deleted = true;
    output_queue_clear(&outlet->waiting);
}

/* The far end of one cord, or NULL past the last. */
static t_pd *find_listener(const struct outlet *outlet, int cord_index)
{
    t_outlet *pd_outlet = NULL;
    t_outconnect *cord = obj_starttraverseoutlet(outlet->owner, &pd_outlet, outlet->index);
    for (int i = 0; cord; i++) {
        t_object *object = NULL;
        t_inlet *inlet = NULL;
        int inlet_index = 0;
        cord = obj_nexttraverseoutlet(cord, &object, &inlet, &inlet_index);
        if (i == cord_index) return inlet ? (t_pd *)inlet : &object->ob_pd;
    }
    return NULL;
}

/* Pd guards only its own outlets against a loop of cords. */
static void check_for_loop(const struct outlet *outlet)
{
    struct outlet_call *call = outlet->call;
    if (!call->outer) return;
    call->depth = call->outer->depth + 1;
    call->is_in_loop = call->outer->is_in_loop;
    if (call->is_in_loop || call->depth < MAX_DEPTH) return;
    post_error(outlet->owner, "its output comes back to it without end");
    for (; call; call = call->outer) call->is_in_loop = true;
}

/* Not outlet_anything(), which reads each cord again after using it: by then a patch that has
 * deleted the object has freed the cord. */
bool outlet_send(struct outlet *outlet, struct output *output)
{
    if (!output) return true;

    struct outlet_call call = {.outer = outlet->call};
    outlet->call = &call;
    check_for_loop(outlet);
    for (int cord = 0; !call.object_is_deleted && !call.is_in_loop; cord++) {
        t_pd *listener = find_listener(outlet, cord);
        if (!listener) break;
        pd_typedmess(listener, output->selector, output->count, output->atoms);
    }
    free(output);
    if (call.object_is_deleted) return false;
    outlet->call = call.outer;
    return true;
}

bool outlet_send_all(struct outlet *outlet, struct output_queue *queue)
{
    struct output_queue outputs = *queue;
    *queue = (struct output_queue){0};
    bool exists = true;
    while (exists && outputs.first) exists = outlet_send(outlet, output_queue_pop(&outputs));
    output_queue_clear(&outputs);
    return exists;
}

static double last_due_about(const struct output_queue *waiting, uint64_t subject)
{
    if (waiting->first && waiting->last->subject == subject) return waiting->last->due;
    double due = 0;
    for (const struct output *output = waiting->first; output; output = output->next)
        if (output->subject == subject) due = output->due;
    return due;
}

void outlet_schedule(struct outlet *outlet, struct output *output, uint64_t subject, double due)
{
    if (!output) return;
    struct output_queue *waiting = &outlet->waiting;
    output->due = fmax(due, last_due_about(waiting, subject));
    output->subject = subject;
    if (!waiting->first || waiting->last->due <= output->due) {
        output_queue_push(waiting, output);
        return;
    }
    struct output **place = &waiting->first;
    while (*place && (*place)->due <= output->due) place = &(*place)->next;
    output->next = *place;
    *place = output;
}

bool outlet_next_due(const struct outlet *outlet, double *due)
{
    if (!outlet->waiting.first) return false;
    *due = outlet->waiting.first->due;
    return true;
}

bool outlet_send_due(struct outlet *outlet)
{
    double due = 0;
    while (outlet_next_due(outlet, &due) && due <= clock_getlogicaltime())
        if (!outlet_send(outlet, output_queue_pop(&outlet->waiting))) return false;
    return true;
}
