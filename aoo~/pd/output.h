/* A message on its way to an outlet. An output that is NULL, for lack of memory, may be passed
 * anywhere, and is not sent. */
#pragma once

#include "aoo_tilde.h"

#include <m_pd.h>

/* One allocation: release it with free(). */
struct output {
    struct output *next;

    /* While it waits for its time; see outlet_schedule(). */
    double due;
    uint64_t subject;

    t_symbol *selector;
    int count, capacity;
    t_atom atoms[];
};

/* With room for an endpoint, a format or some figures, and for `more_atoms` beyond those. */
struct output *output_create(const char *selector, size_t more_atoms);

/* An output that begins with an endpoint, and one of a single number. */
struct output *output_about(const char *selector, const aoot_endpoint *endpoint);
struct output *output_of_number(const char *selector, double number);

/* What is not finite, or would not be in Pd's precision, becomes 0. */
void output_add_number(struct output *output, double number);
void output_add_word(struct output *output, const char *word);
void output_add_id(struct output *output, int32_t id);

/* `ip port`; an endpoint is `group user id` if it is a peer's, else `ip port id`. */
void output_add_address(struct output *output, const aoot_endpoint *endpoint);
void output_add_endpoint(struct output *output, const aoot_endpoint *endpoint);

/* First in, first out. Begins as all zeros. */
struct output_queue {
    struct output *first, *last;
};

void output_queue_push(struct output_queue *queue, struct output *output);

/* NULL if it is empty. */
struct output *output_queue_pop(struct output_queue *queue);
void output_queue_clear(struct output_queue *queue);
