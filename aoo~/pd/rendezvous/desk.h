/* What aoo_client and aoo_server have in common: a table of methods, a left outlet for a number, a
 * right one for events, and a clock that fetches the news. */
#pragma once

#include "pd/method.h"
#include "pd/outlet.h"
#include "peers/rendezvous/event.h"

struct desk_kind {
    const struct method *methods;
    double poll_ms;
    void (*prepare)(void *self); /* before each round of news; may be NULL */
    struct rendezvous_event *(*take_news)(void *self);
    void (*report)(void *self,
                   const struct rendezvous_event *event); /* any but RENDEZVOUS_PROBLEM */
};

/* The first member of either. */
struct desk {
    t_object pd;
    const struct desk_kind *kind;
    struct outlet left, right;
    struct fifo answers;
    t_clock *poll_clock, *due_clock;
    int32_t scheduled_count;
};

void desk_add_methods(t_class *class);

/* Reads `[port]`. A mistake is reported, and gives 0. */
int desk_init(struct desk *desk, const struct desk_kind *kind, int count, const t_atom *atoms);
void desk_destroy(struct desk *desk);

/* These leave when the method or report has returned. */
void desk_answer(struct desk *desk, struct output *output);
void desk_answer_number(struct desk *desk, double number);
void desk_answer_failure(struct desk *desk, struct failure_name failure, const char *sentence);

/* Keeps an event for this much logical time. False if too many wait; it is freed then. */
bool desk_schedule(struct desk *desk, struct output *output, double delay_ms);

/* A name or password, of at most MAX_NAME_BYTES. */
const char *args_name(struct args *args, const char *what);
