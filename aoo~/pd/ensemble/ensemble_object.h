/* What the ensemble's message objects share: one outlet, one clock and a table of methods. */
#pragma once

#include "pd/method.h"
#include "pd/outlet.h"

/* The first member of each. */
struct ensemble_object {
    t_object pd;
    const struct method *methods;
    struct outlet outlet;
    struct output_queue answers;
    t_clock *clock;
    double born_at;
};

/* A class whose objects take the methods of their table. */
t_class *ensemble_object_add_class(const char *name, void *(*create)(t_symbol *, int, t_atom *),
                                   size_t size);

/* `tick` is called by the clock, and may be NULL. */
void *ensemble_object_create(t_class *class, const struct method *methods, t_method tick);

/* Pd's logical time. */
double ensemble_object_seconds(const struct ensemble_object *object);

/* Answers leave when the method has returned; a tick ends with ensemble_object_send_answers(). */
void ensemble_object_answer(struct ensemble_object *object, struct output *output);
void ensemble_object_send_answers(struct ensemble_object *object);
