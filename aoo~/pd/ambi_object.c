#include "pd/ambi_object.h"

#include "spatial/harmonics.h"

t_class *ambi_object_add_class(const char *name, creator *create, t_method destroy, size_t size,
                               ambi_dsp *dsp)
{
    t_class *class = classes_add(name, create, destroy, size, signals_class_flags());
    class_domainsignalin(class, offsetof(struct ambi_object, left_scalar));
    class_addmethod(class, (t_method)dsp, gensym("dsp"), A_CANT, A_NULL);
    return class;
}

void ambi_object_read_arguments(struct ambi_object *object, struct args *args,
                                const char *extra_flag)
{
    for (;; args_recover(args)) {
        if (args_accept(args, extra_flag))
            object->has_extra_inlets = true;
        else if (!args_accept(args, "-m"))
            break;
        else if (signals_can_be_multichannel())
            object->is_multichannel = true;
        else
            args_fail(args, "-m needs Pd 0.54 or later, and is ignored");
    }
    object->order = args_remain(args) ? args_whole(args, "the order", 1, MAX_ORDER) : 1;
}

static int count_cords(const struct ambi_object *object, enum ambi_group group)
{
    if (group == AMBI_EXTRA && !object->has_extra_inlets) return 0;
    return object->is_multichannel ? 1 : object->channels[group];
}

void ambi_object_add_cords(struct ambi_object *object)
{
    for (int i = 1; i < count_cords(object, AMBI_MAIN) + count_cords(object, AMBI_EXTRA); i++)
        signalinlet_new(&object->pd, 0);
    for (int i = 0; i < count_cords(object, AMBI_OUTPUT); i++)
        outlet_new(&object->pd, gensym("signal"));
}

void ambi_object_destroy(struct ambi_object *object)
{
    for (int group = 0; group < AMBI_GROUPS; group++) signals_destroy(&object->signals[group]);
}

static bool bind_group(struct ambi_object *object, enum ambi_group group, t_signal **signals)
{
    if (count_cords(object, group) == 0) return true;
    int channels = object->channels[group];
    if (object->is_multichannel) channels = min_int(channels, signals_count_channels(signals[0]));
    return signals_bind(&object->signals[group], signals, channels, signals[0]->s_n,
                        object->is_multichannel);
}

void ambi_object_schedule(struct ambi_object *object, t_signal **signals, t_perfroutine perform)
{
    t_signal **extra = signals + count_cords(object, AMBI_MAIN);
    t_signal **outputs = extra + count_cords(object, AMBI_EXTRA);
    const int outlets = count_cords(object, AMBI_OUTPUT);
    const int channels_each = object->is_multichannel ? object->channels[AMBI_OUTPUT] : 1;
    for (int i = 0; i < outlets; i++) signals_make_output(&outputs[i], channels_each);

    if (perform && bind_group(object, AMBI_MAIN, signals) &&
        bind_group(object, AMBI_EXTRA, extra) && bind_group(object, AMBI_OUTPUT, outputs)) {
        dsp_add(perform, 1, object);
        return;
    }
    post_error(&object->pd, "out of memory, so it stays silent");
    for (int i = 0; i < outlets; i++)
        dsp_add_zero(outputs[i]->s_vec, channels_each * outputs[i]->s_n);
}
