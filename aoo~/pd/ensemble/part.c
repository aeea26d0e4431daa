#include "pd/ensemble/part.h"

#include "pd/classes.h"

static void receive(struct part *part, t_symbol *selector, int count, t_atom *atoms)
{
    const struct method *method = method_find(part->methods, selector->s_name);
    if (method) {
        struct args args = args_of_message(&part->pd, method->name, method->usage, count, atoms);
        method->run(part, &args);
        part_send_answers(part);
        return;
    }
    char names[MAXPDSTRING] = "";
    method_add_names(names, part->methods);
    post_error(&part->pd, "no method for '%.100s'; expected one of %s", selector->s_name, names);
}

static void destroy(struct part *part)
{
    clock_free(part->clock);
    outlet_close(&part->outlet);
    fifo_free_all(&part->answers);
}

t_class *part_add_class(const char *name, creator *create, size_t size)
{
    t_class *class = classes_add(name, create, (t_method)destroy, size, CLASS_DEFAULT);
    class_addanything(class, receive);
    return class;
}

void *part_create(t_class *class, const struct method *methods, t_method tick)
{
    struct part *part = (void *)pd_new(class);
    part->methods = methods;
    part->clock = clock_new(part, tick);
    part->born_at = clock_getlogicaltime();
    outlet_open(&part->outlet, &part->pd);
    return part;
}

double part_seconds(const struct part *part)
{
    return clock_gettimesince(part->born_at) / 1000;
}

void part_answer(struct part *part, struct output *output)
{
    if (output) fifo_push(&part->answers, &output->link);
}

/* One queue for all calls, so that answers keep their order if the patch calls back. */
void part_send_answers(struct part *part)
{
    while (part->answers.first)
        if (!outlet_send(&part->outlet, (struct output *)fifo_pop(&part->answers))) return;
}
