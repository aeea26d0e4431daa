#include "pd/output.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { USUAL_ATOMS = 12 };

struct output *output_create(const char *selector, size_t more_atoms)
{
    size_t capacity = USUAL_ATOMS + more_atoms;
    struct output *output = malloc(sizeof *output + capacity * sizeof(t_atom));
    if (output) *output = (struct output){.selector = gensym(selector), .capacity = (int)capacity};
    return output;
}

struct output *output_about(const char *selector, const aoot_endpoint *endpoint)
{
    struct output *output = output_create(selector, 0);
    output_add_endpoint(output, endpoint);
    return output;
}

struct output *output_of_number(const char *selector, double number)
{
    struct output *output = output_create(selector, 0);
    output_add_number(output, number);
    return output;
}

static void add(struct output *output, t_atom atom)
{
    if (output && output->count < output->capacity) output->atoms[output->count++] = atom;
}

void output_add_number(struct output *output, double number)
{
    double largest = PD_FLOATSIZE == 32 ? FLT_MAX : DBL_MAX;
    add(output, (t_atom){A_FLOAT, {.w_float = fabs(number) <= largest ? (t_float)number : 0}});
}

void output_add_word(struct output *output, const char *word)
{
    add(output, (t_atom){A_SYMBOL, {.w_symbol = gensym(word)}});
}

void output_add_address(struct output *output, const aoot_endpoint *endpoint)
{
    output_add_word(output, endpoint->host);
    output_add_number(output, endpoint->port);
}

void output_add_id(struct output *output, int32_t id)
{
    if (id == AOOT_ANY_ID)
        output_add_word(output, "*");
    else
        output_add_number(output, id);
}

void output_add_endpoint(struct output *output, const aoot_endpoint *endpoint)
{
    if (endpoint->user) {
        output_add_word(output, endpoint->group);
        output_add_word(output, endpoint->user);
    } else {
        output_add_address(output, endpoint);
    }
    output_add_id(output, endpoint->id);
}

void output_queue_push(struct output_queue *queue, struct output *output)
{
    if (!output) return;
    output->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = output;
    queue->last = output;
}

struct output *output_queue_pop(struct output_queue *queue)
{
    struct output *output = queue->first;
    if (output) queue->first = output->next;
    return output;
}

void output_queue_clear(struct output_queue *queue)
{
    while (queue->first) free(output_queue_pop(queue));
}
