/* An object's event outlet. What it is connected to may call the object, or delete it, so the
 * functions that send return whether it still exists; if not, touch nothing of it. */
#pragma once

#include "pd/output.h"

#include <stdbool.h>

struct outlet {
    t_object *owner;
    int index;
    struct output_queue waiting; /* by their due time */
    struct outlet_call *call;    /* the innermost that is under way */
};

/* Adds it to the right of the owner's other outlets. */
void outlet_open(struct outlet *outlet, t_object *owner);
void outlet_close(struct outlet *outlet);

/* These free the outputs. The second empties the queue first, so that what the patch adds to it by
 * calling back is not sent by this call. */
bool outlet_send(struct outlet *outlet, struct output *output);
bool outlet_send_all(struct outlet *outlet, struct output_queue *queue);

/* Keeps an output until a logical time, and until all earlier ones with the same `subject` have
 * gone. */
void outlet_schedule(struct outlet *outlet, struct output *output, uint64_t subject, double due);
bool outlet_send_due(struct outlet *outlet);

/* False if nothing waits. */
bool outlet_next_due(const struct outlet *outlet, double *due);
