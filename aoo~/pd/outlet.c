#include "pd/outlet.h"

#include "base/numbers.h"
#include "pd/post_error.h"

#include <m_imp.h>
#include <stdlib.h>

enum { MAX_DEPTH = 300 }; /* enough for a patch that recurses through 256 sinks or speakers */

/* On the stack of whoever sends, where it outlives the object. */
struct errand {
    struct errand *outer;
    int depth;
    bool is_orphaned, is_in_loop;
};

void outlet_open(struct outlet *outlet, t_object *owner)
{
    *outlet = (struct outlet){.owner = owner, .index = obj_noutlets(owner)};
    outlet_new(owner, NULL);
}

void outlet_close(struct outlet *outlet)
{
    for (struct errand *errand = outlet->errand; errand; errand = errand->outer)
        errand->is_orphaned = true;
    fifo_free_all(&outlet->waiting);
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
    struct errand *errand = outlet->errand;
    if (!errand->outer) return;
    errand->depth = errand->outer->depth + 1;
    errand->is_in_loop = errand->outer->is_in_loop;
    if (errand->is_in_loop || errand->depth < MAX_DEPTH) return;
    post_error(outlet->owner, "its output comes back to it without end");
    for (; errand; errand = errand->outer) errand->is_in_loop = true;
}

/* Not outlet_anything(), which reads each cord again after using it: by then a patch that has
 * deleted the object has freed the cord. */
bool outlet_send(struct outlet *outlet, struct output *output)
{
    if (!output) return true;

    struct errand errand = {.outer = outlet->errand};
    outlet->errand = &errand;
    check_for_loop(outlet);
    for (int cord = 0; !errand.is_orphaned && !errand.is_in_loop; cord++) {
        t_pd *listener = find_listener(outlet, cord);
        if (!listener) break;
        pd_typedmess(listener, output->selector, output->count, output->atoms);
    }
    free(output);
    if (errand.is_orphaned) return false;
    outlet->errand = errand.outer;
    return true;
}

bool outlet_send_all(struct outlet *outlet, struct fifo outputs)
{
    bool exists = true;
    while (exists && outputs.first)
        exists = outlet_send(outlet, (struct output *)fifo_pop(&outputs));
    fifo_free_all(&outputs);
    return exists;
}

static double due_of(const struct link *link)
{
    return ((const struct output *)link)->due;
}

static bool is_about(const struct link *link, const struct endpoint *subject)
{
    return endpoint_equal(&((const struct output *)link)->subject, subject);
}

static double last_due_about(const struct fifo *waiting, const struct endpoint *subject)
{
    if (waiting->first && is_about(waiting->last, subject)) return due_of(waiting->last);
    double due = 0;
    for (const struct link *link = waiting->first; link; link = link->next)
        if (is_about(link, subject)) due = due_of(link);
    return due;
}

void outlet_schedule(struct outlet *outlet, struct output *output, const struct endpoint *subject,
                     double due)
{
    if (!output) return;
    due = greater(due, last_due_about(&outlet->waiting, subject));
    output->due = due;
    output->subject = *subject;
    if (!outlet->waiting.first || due_of(outlet->waiting.last) <= due) {
        fifo_push(&outlet->waiting, &output->link);
        return;
    }
    struct link **place = &outlet->waiting.first;
    while (*place && due_of(*place) <= due) place = &(*place)->next;
    output->link.next = *place;
    *place = &output->link;
}

bool outlet_next_due(const struct outlet *outlet, double *due)
{
    if (!outlet->waiting.first) return false;
    *due = due_of(outlet->waiting.first);
    return true;
}

bool outlet_send_due(struct outlet *outlet)
{
    double due = 0;
    while (outlet_next_due(outlet, &due) && due <= clock_getlogicaltime())
        if (!outlet_send(outlet, (struct output *)fifo_pop(&outlet->waiting))) return false;
    return true;
}
