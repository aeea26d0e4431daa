/* What aoo_client and aoo_server have in common: a table of methods, a left outlet for a number, a
 * right one for events, and a clock that fetches those. */
#pragma once

#include "pd/method.h"
#include "pd/outlet.h"

struct rendezvous_kind {
    const struct method *methods;
    double poll_ms;
    void (*begin_poll)(void *self); /* may be NULL */

    /* Turns the next event into answers, and adds the size of its data to `bytes`. False if there
     * is none. */
    bool (*report_event)(void *self, size_t *bytes);
};

/* The first member of either. */
struct rendezvous_object {
    t_object pd;
    const struct rendezvous_kind *kind;
    struct outlet left, right;
    struct output_queue answers;
    t_clock *poll_clock, *due_clock;
    uint64_t scheduled_count;
};

void rendezvous_object_add_methods(t_class *class);

/* Reads `[port]`, and returns it. A mistake is reported, and gives 0. */
int rendezvous_object_init(struct rendezvous_object *object, const struct rendezvous_kind *kind,
                           int count, const t_atom *atoms);
void rendezvous_object_destroy(struct rendezvous_object *object);

/* These leave when the method or report has returned. The second goes to the left outlet. */
void rendezvous_object_answer(struct rendezvous_object *object, struct output *output);
void rendezvous_object_answer_number(struct rendezvous_object *object, double number);

/* Keeps an event for this much logical time. False if too many wait; it is freed then. */
bool rendezvous_object_schedule(struct rendezvous_object *object, struct output *output,
                                double delay_ms);

/* A name or password, of at most AOOT_MAX_NAME_BYTES. */
const char *args_name(struct args *args, const char *what);
