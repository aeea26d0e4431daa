#include "pd/ensemble/ensemble_object.h"

#include "pd/classes.h"

static void receive(struct ensemble_object *object, t_symbol *selector, int count, t_atom *atoms)
{
    const struct method *const tables[] = {object->methods, NULL};
    struct args args;
    if (!method_find(&object->pd, tables, "", selector, count, atoms, &args)) return;
    args.method->run(object, &args);
    ensemble_object_send_answers(object);
}

static void destroy(struct ensemble_object *object)
{
    clock_free(object->clock);
    outlet_close(&object->outlet);
    output_queue_clear(&object->answers);
}

t_class *ensemble_object_add_class(const char *name, creator *create, size_t size)
{
    t_class *class = classes_add(name, create, (t_method)destroy, size, CLASS_DEFAULT);
    class_addanything(class, receive);
    return class;
}

void *ensemble_object_create(t_class *class, const struct method *methods, t_method tick)
{
    struct ensemble_object *object = (void *)pd_new(class);
    object->methods = methods;
    object->clock = clock_new(object, tick);
    object->born_at = clock_getlogicaltime();
    outlet_open(&object->outlet, &object->pd);
    return object;
}

double ensemble_object_seconds(const struct ensemble_object *object)
{
    return clock_gettimesince(object->born_at) / 1000;
}

void ensemble_object_answer(struct ensemble_object *object, struct output *output)
{
    output_queue_push(&object->answers, output);
}

/* One queue for all calls, so that answers keep their order if the patch calls back. */
void ensemble_object_send_answers(struct ensemble_object *object)
{
    while (object->answers.first)
        if (!outlet_send(&object->outlet, output_queue_pop(&object->answers))) return;
}
