/* The class, its arguments and its perform routines. */
#include "pd/classes.h"
#include "receive_object.h"

static t_class *receive_object_class;

static struct sink *sink_of(void *self)
{
    return ((struct receive_object *)self)->sink;
}

static void configure(void *self)
{
    struct receive_object *receiver = self;
    sink_configure(receiver->sink, &receiver->settings);
}

static struct event *take_event(void *self)
{
    return sink_take_event(sink_of(self), node_seconds());
}

static int list_sources(void *self, struct endpoint sources[MAX_FAR_ENDS])
{
    return sink_list_sources(sink_of(self), sources);
}

static void request_stats(void *self)
{
    sink_request_stats(sink_of(self));
}

static double measured_rate_hz(void *self)
{
    return sink_measured_rate_hz(sink_of(self));
}

static int64_t rendered_frames(void *self)
{
    return sink_rendered_frames(sink_of(self));
}

static const struct object_kind RECEIVE_OBJECT_KIND = {
    .methods = RECEIVE_OBJECT_METHODS,
    .rtp_methods = RECEIVE_OBJECT_RTP_METHODS,
    .tend_rtp = receive_object_tend_rtp,
    .configure = configure,
    .take_event = take_event,
    .list_far_ends = list_sources,
    .request_stats = request_stats,
    .measured_rate_hz = measured_rate_hz,
    .rendered_frames = rendered_frames,
};

static void render(struct receive_object *receiver)
{
    struct object *object = &receiver->object;
    const struct signals *output = &object->signals;

    sink_render(receiver->sink, output->planes, output->channels, output->frames, node_seconds());
    signals_write(output);
    pace_advance(&object->pace, output->frames);
    if (sink_has_events(receiver->sink)) object_expect_events(object);
}

static t_int *perform(t_int *words)
{
    struct receive_object *receiver = object_of_perform(words);

    /* Without a signal there is no telling what [block~] does, but logical time shows it. */
    bool has_signals = receiver->object.signals.channels > 0;
    int blocks = has_signals ? 1 : pace_ticks_passed(&receiver->object.pace);
    for (int i = 0; i < blocks; i++) render(receiver);
    return words + 2;
}

static int count_signal_outlets(const struct object *object)
{
    return object->is_multichannel ? 1 : object->channels;
}

/* Pd calls `dsp` on every edit of a running patch; the streams must see only real changes. */
static bool prepare(struct receive_object *receiver, t_signal **signals)
{
    struct object *object = &receiver->object;
    int frames = object->channels > 0 ? signals[0]->s_n : sys_getblksize();
    int rate_hz = object_pace(object, object->channels > 0 ? signals[0] : NULL);
    if (rate_hz == 0) return false;

    if (rate_hz != receiver->rate_hz) {
        receiver->rate_hz = rate_hz;
        sink_prepare(receiver->sink, rate_hz);
        binding_wake(&object->binding);
    }
    if (signals_bind(&object->signals, signals, object->channels, frames, object->is_multichannel))
        return true;
    post_error(&object->pd, "out of memory, so it stays silent");
    return false;
}

static void dsp(struct receive_object *receiver, t_signal **signals)
{
    const struct object *object = &receiver->object;
    int outlets = count_signal_outlets(object);
    int channels_each = object->is_multichannel ? object->channels : 1;
    for (int i = 0; i < outlets; i++) signals_make_output(&signals[i], channels_each);

    if (prepare(receiver, signals)) {
        dsp_add(perform, 1, receiver);
        return;
    }
    for (int i = 0; i < outlets; i++)
        dsp_add_zero(signals[i]->s_vec, channels_each * signals[i]->s_n);
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct receive_object *receiver = (struct receive_object *)pd_new(receive_object_class);
    struct object *object = &receiver->object;

    const char *usage = "[-m] [channels] [port] [id] [latency in ms | auto [least] [most]]";
    struct args args = args_of_creation(&object->pd, usage, count, atoms);
    struct place place = object_read_arguments(object, &args);
    receiver->settings = SINK_DEFAULTS;
    if (args_remain(&args)) receiver->settings = receive_object_take_latency(&args, SINK_DEFAULTS);
    if (args_recover(&args)) receiver->settings = SINK_DEFAULTS;
    args_end(&args);
    for (int i = 0; i < count_signal_outlets(object); i++)
        outlet_new(&object->pd, gensym("signal"));

    receiver->rate_hz = object_default_rate_hz();
    receiver->sink = sink_create(&receiver->settings, receiver->rate_hz, node_random_seed());
    if (!receiver->sink ||
        !object_init(object, &RECEIVE_OBJECT_KIND, sink_local_endpoint(receiver->sink), place)) {
        pd_free(&object->pd.ob_pd);
        return NULL;
    }
    return receiver;
}

static void destroy(struct receive_object *receiver)
{
    receive_object_drop_rtp(receiver);
    object_destroy(&receiver->object);
    if (receiver->sink) sink_destroy(receiver->sink);
}

void receive_object_setup(void)
{
    receive_object_class = classes_add("aoo_receive~", create, (t_method)destroy,
                                       sizeof(struct receive_object), signals_class_flags());
    object_add_methods(receive_object_class, (t_method)dsp);
}
