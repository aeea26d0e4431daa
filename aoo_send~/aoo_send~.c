/* The class, its arguments and its perform routine. */
#include "pd/classes.h"
#include "pd/streaming/dispatch.h"
#include "pd/streaming/lifecycle.h"
#include "send_object.h"

static t_class *send_object_class;

static t_int *perform(t_int *words)
{
    struct stream_object *object = object_of_perform(words);
    const struct signals *input = &object->base.signals;
    signals_read(input);
    aoot_source_process(object->api, (const float *const *)input->floats, input->frames);
    dsp_timing_advance(&object->base.timing, input->frames);
    stream_object_expect_events(object);
    return words + 2;
}

/* The left inlet takes a signal even with 0 channels. */
static int count_inputs(const struct signal_object *object)
{
    return object->channels > 0 ? object->channels : 1;
}

static int count_multichannel_inputs(struct send_object *sender, const t_signal *signal)
{
    const int offered = signals_count_channels(signal);
    if (offered > AOOT_MAX_CHANNELS && offered != sender->offered_channels)
        post_error(&sender->stream.base.pd, "the input has %d channels; only the first %d are sent",
                   offered, AOOT_MAX_CHANNELS);
    sender->offered_channels = offered;
    return offered < AOOT_MAX_CHANNELS ? offered : AOOT_MAX_CHANNELS;
}

static void dsp(struct send_object *sender, t_signal **signals)
{
    struct signal_object *base = &sender->stream.base;
    const int rate_hz = signal_object_prepare(base, signals[0]), frames = signals[0]->s_n;
    const int channels =
        base->is_multichannel ? count_multichannel_inputs(sender, signals[0]) : count_inputs(base);
    if (rate_hz == 0) return;

    if (aoot_prepare(sender->stream.api, rate_hz, channels, frames) == AOOT_OK &&
        signals_bind_apart(&base->signals, signals, channels, frames, base->is_multichannel))
        dsp_add(perform, 1, sender);
    else
        post_error(&base->pd, "out of memory, so nothing is sent");
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    static const struct method *const METHODS[] = {SEND_OBJECT_METHODS, SHARED_OPTION_METHODS,
                                                   SHARED_METHODS, SEND_OBJECT_RTP_METHODS, NULL};
    (void)name;
    struct stream_object *object = (struct stream_object *)pd_new(send_object_class);
    struct signal_object *base = &object->base;
    struct args args = args_of_creation(&base->pd, "[-m] [channels] [port] [id]", count, atoms);
    const struct port_and_id place = stream_object_read_arguments(object, &args);
    args_end(&args);
    for (int c = 1; c < base->channels && !base->is_multichannel; c++)
        signalinlet_new(&base->pd, 0);

    /* One that is made with 0 channels has the null codec. */
    const int rate_hz = signal_object_default_rate_hz(), frames = sys_getblksize();
    if (aoot_source_create(&object->api, rate_hz, base->channels, frames) ||
        aoot_prepare(object->api, rate_hz, count_inputs(base), frames)) {
        pd_free(&base->pd.ob_pd);
        return NULL;
    }
    object->is_source = true;
    object->methods = METHODS;
    stream_object_init(object, place);
    return object;
}

void send_object_setup(void)
{
    send_object_class = classes_add("aoo_send~", create, (t_method)stream_object_destroy,
                                    sizeof(struct send_object), signals_class_flags());
    class_domainsignalin(send_object_class, offsetof(struct send_object, left_scalar));
    dispatch_add_methods(send_object_class, (t_method)dsp);
}
