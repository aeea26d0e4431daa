/* A message on its way to an outlet. An output that is NULL, for lack of memory, may be passed
 * anywhere, and is not sent. */
#pragma once

#include "base/address.h"
#include "base/mpsc_queue.h"

#include <m_pd.h>

/* One allocation: release it with free(). */
struct output {
    struct link link;

    /* While it waits for its time. */
    double due;
    struct endpoint subject;

    t_symbol *selector;
    int count, capacity;
    t_atom atoms[];
};

/* With room for an endpoint, a format or some figures, and for `more_atoms` beyond those. */
struct output *output_create(const char *selector, size_t more_atoms);

/* An output that begins with an endpoint. */
struct output *output_about(const char *selector, const struct endpoint *endpoint);

/* What is not finite, or would not be in Pd's precision, becomes 0. */
void output_add_number(struct output *output, double number);
void output_add_word(struct output *output, const char *word);
void output_add_id(struct output *output, int32_t id);

/* `ip port`; an endpoint is `group user id` if it is a peer's, else `ip port id`. */
void output_add_address(struct output *output, const struct address *address);
void output_add_endpoint(struct output *output, const struct endpoint *endpoint);
