/* The class, its arguments and its perform routine. */
#include "base/numbers.h"
#include "pd/classes.h"
#include "send_object.h"

static t_class *send_object_class;

static struct source *source_of(void *self)
{
    return ((struct send_object *)self)->source;
}

static void configure(void *self)
{
    struct send_object *sender = self;
    source_configure(sender->source, &sender->settings);
}

static struct event *take_event(void *self)
{
    return source_take_event(source_of(self));
}

static int list_sinks(void *self, struct endpoint sinks[MAX_FAR_ENDS])
{
    return source_list_sinks(source_of(self), sinks);
}

static void request_stats(void *self)
{
    source_request_stats(source_of(self));
}

static double measured_rate_hz(void *self)
{
    return source_measured_rate_hz(source_of(self));
}

static const struct object_kind SEND_OBJECT_KIND = {
    .methods = SEND_OBJECT_METHODS,
    .rtp_methods = SEND_OBJECT_RTP_METHODS,
    .tend_rtp = send_object_tend_rtp,
    .configure = configure,
    .take_event = take_event,
    .list_far_ends = list_sinks,
    .request_stats = request_stats,
    .measured_rate_hz = measured_rate_hz,
};

static t_int *perform(t_int *words)
{
    struct send_object *sender = object_of_perform(words);
    struct object *object = &sender->object;
    const struct signals *input = &object->signals;

    if (source_wants_audio(sender->source)) signals_read(input);
    if (source_capture(sender->source, input->planes, input->frames, node_seconds()))
        binding_wake(&object->binding);
    pace_advance(&object->pace, input->frames);
    if (source_has_events(sender->source)) object_expect_events(object);
    return words + 2;
}

/* Pd calls `dsp` on every edit of a running patch; the stream must see only real changes. */
static void prepare(struct send_object *sender, struct intake intake)
{
    const struct intake *old = &sender->intake;
    if (sender->is_ready && intake.rate_hz == old->rate_hz && intake.channels == old->channels &&
        intake.frames == old->frames)
        return;

    sender->intake = intake;
    sender->is_ready =
        source_prepare(sender->source, intake.rate_hz, intake.channels, intake.frames);
    send_object_follow_intake(sender);
    binding_wake(&sender->object.binding);
}

/* The left inlet takes a signal even with 0 channels. */
static int count_inputs(const struct object *object)
{
    return max_int(object->channels, 1);
}

static int count_multichannel_inputs(struct send_object *sender, const t_signal *signal)
{
    int offered = signals_count_channels(signal);
    if (offered > MAX_CHANNELS && offered != sender->offered_channels)
        post_error(&sender->object.pd, "the input has %d channels; only the first %d are sent",
                   offered, MAX_CHANNELS);
    sender->offered_channels = offered;
    return min_int(offered, MAX_CHANNELS);
}

static void dsp(struct send_object *sender, t_signal **signals)
{
    struct object *object = &sender->object;
    struct intake intake = {
        .rate_hz = object_pace(object, signals[0]),
        .channels = object->is_multichannel ? count_multichannel_inputs(sender, signals[0])
                                            : count_inputs(object),
        .frames = signals[0]->s_n,
    };
    if (intake.rate_hz == 0) return;

    prepare(sender, intake);
    if (sender->is_ready && signals_bind(&object->signals, signals, intake.channels, intake.frames,
                                         object->is_multichannel))
        dsp_add(perform, 1, sender);
    else
        post_error(&object->pd, "out of memory, so nothing is sent");
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct send_object *sender = (struct send_object *)pd_new(send_object_class);
    struct object *object = &sender->object;

    struct args args = args_of_creation(&object->pd, "[-m] [channels] [port] [id]", count, atoms);
    struct place place = object_read_arguments(object, &args);
    args_end(&args);
    for (int c = 1; c < object->channels && !object->is_multichannel; c++)
        signalinlet_new(&object->pd, 0);

    struct intake intake = {object_default_rate_hz(), count_inputs(object), sys_getblksize()};
    sender->settings = SOURCE_DEFAULTS;
    object->hosts.dialect = DIALECT_AUTO;
    sender->wish = format_wish_default(object->channels > 0 ? CODEC_PCM : CODEC_NULL);
    sender->format = format_wish_resolve(&sender->wish, intake.channels, intake.rate_hz);
    sender->source = source_create(&sender->format, node_random_seed());
    if (!sender->source ||
        !object_init(object, &SEND_OBJECT_KIND, source_local_endpoint(sender->source), place)) {
        pd_free(&object->pd.ob_pd);
        return NULL;
    }
    prepare(sender, intake);
    return sender;
}

static void destroy(struct send_object *sender)
{
    send_object_drop_rtp(sender);
    object_destroy(&sender->object);
    if (sender->source) source_destroy(sender->source);
}

void send_object_setup(void)
{
    send_object_class = classes_add("aoo_send~", create, (t_method)destroy,
                                    sizeof(struct send_object), signals_class_flags());
    class_domainsignalin(send_object_class, offsetof(struct send_object, left_scalar));
    object_add_methods(send_object_class, (t_method)dsp);
}
