/* The class, its arguments and its perform routine. */
#include "pd/classes.h"
#include "pd/streaming/dispatch.h"
#include "pd/streaming/lifecycle.h"
#include "receive_object.h"

static t_class *receive_object_class;

static t_int *perform(t_int *words)
{
    struct stream_object *object = object_of_perform(words);
    const struct signals *output = &object->base.signals;

    /* Without a signal there is no telling what [block~] does, but logical time shows it. */
    const int blocks = output->channels > 0 ? 1 : dsp_timing_ticks_passed(&object->base.timing);
    for (int i = 0; i < blocks; i++) {
        aoot_sink_process(object->api, output->floats, output->frames);
        signals_write(output);
        dsp_timing_advance(&object->base.timing, output->frames);
        stream_object_expect_events(object);
    }
    return words + 2;
}

static int count_signal_outlets(const struct signal_object *object)
{
    return object->is_multichannel ? 1 : object->channels;
}

static bool prepare(struct stream_object *object, t_signal **signals)
{
    struct signal_object *base = &object->base;
    const int frames = base->channels > 0 ? signals[0]->s_n : sys_getblksize();
    const int rate_hz = signal_object_prepare(base, base->channels > 0 ? signals[0] : NULL);
    if (rate_hz == 0) return false;

    if (aoot_prepare(object->api, rate_hz, base->channels, frames) == AOOT_OK &&
        signals_bind_apart(&base->signals, signals, base->channels, frames, base->is_multichannel))
        return true;
    post_error(&base->pd, "out of memory, so it stays silent");
    return false;
}

static void dsp(struct stream_object *object, t_signal **signals)
{
    const int outlets = count_signal_outlets(&object->base);
    const int channels_each = object->base.is_multichannel ? object->base.channels : 1;
    for (int i = 0; i < outlets; i++) signals_make_output(&signals[i], channels_each);

    if (prepare(object, signals)) {
        dsp_add(perform, 1, object);
        return;
    }
    for (int i = 0; i < outlets; i++)
        dsp_add_zero(signals[i]->s_vec, channels_each * signals[i]->s_n);
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    static const struct method *const METHODS[] = {RECEIVE_OBJECT_METHODS, SHARED_OPTION_METHODS,
                                                   SHARED_METHODS, RECEIVE_OBJECT_RTP_METHODS,
                                                   NULL};
    (void)name;
    struct stream_object *object = (struct stream_object *)pd_new(receive_object_class);
    struct signal_object *base = &object->base;
    const char *usage = "[-m] [channels] [port] [id] [latency in ms | auto [least] [most]]";
    struct args args = args_of_creation(&base->pd, usage, count, atoms);
    const struct port_and_id place = stream_object_read_arguments(object, &args);
    if (aoot_sink_create(&object->api, signal_object_default_rate_hz(), base->channels,
                         sys_getblksize())) {
        pd_free(&base->pd.ob_pd);
        return NULL;
    }
    if (args_remain(&args)) {
        const struct latency_choice latency = receive_object_take_latency(&args, object->api);
        if (!args_recover(&args)) receive_object_set_latency(object->api, latency);
    }
    args_end(&args);

    for (int i = 0; i < count_signal_outlets(base); i++) outlet_new(&base->pd, gensym("signal"));
    object->methods = METHODS;
    stream_object_init(object, place);
    return object;
}

void receive_object_setup(void)
{
    receive_object_class = classes_add("aoo_receive~", create, (t_method)stream_object_destroy,
                                       sizeof(struct stream_object), signals_class_flags());
    dispatch_add_methods(receive_object_class, (t_method)dsp);
}
