/* [aoo_pack~]: a source whose datagrams the patch carries. */
#include "pd/classes.h"
#include "pd/pack/courier.h"
#include "pd/pack/draft_format.h"
#include "stream/source.h"

struct pack_object {
    struct courier courier;
    t_float left_scalar; /* Pd's, for the left inlet while no signal is connected */
    struct source *source;
    struct source_settings settings;
    struct format_wish wish;
    struct format format;
    int rate_hz, frames; /* that the source is prepared for; 0 frames if it is not */
};

static t_class *pack_object_class;

static void configure(void *self)
{
    struct pack_object *pack = self;
    source_configure(pack->source, &pack->settings);
}

static struct event *take_event(void *self)
{
    return source_take_event(((struct pack_object *)self)->source);
}

static void request_stats(void *self)
{
    source_request_stats(((struct pack_object *)self)->source);
}

/* Under a key a sink's own pings cannot be overheard, so its answers to ours stand for them. */
static struct output *translate(void *self, const struct event *event)
{
    const bool has_key = ((struct object *)self)->admission.has_key;
    return has_key && event->kind == EVENT_PING ? courier_output("ping", event->endpoint.id) : NULL;
}

static void overhear(void *self, const struct message *message)
{
    if (message->kind == MESSAGE_ALIVE)
        object_answer(self, courier_output("ping", message->from_id));
}

/* Returns why the wish cannot be met, or NULL. */
static const char *follow_wish(struct pack_object *pack, struct format_wish wish)
{
    const struct format format =
        format_wish_resolve(&wish, pack->courier.object.channels, pack->rate_hz);
    const char *problem = format_problem(&format);
    if (problem) return problem;

    if (!format_equal(&format, &pack->format))
        source_set_format(pack->source, &format);
    else if (format.codec == CODEC_OPUS)
        source_tune(pack->source, format.tuning);
    pack->wish = wish;
    pack->format = format;
    return NULL;
}

static void set_format(void *self, struct args *args)
{
    const struct format_wish wish = args_draft_format(args);
    if (args_end(args)) object_report(args, NULL, follow_wish(self, wish));
}

static bool find_sink(const struct pack_object *pack, struct endpoint *sink)
{
    struct endpoint sinks[MAX_FAR_ENDS];
    if (source_list_sinks(pack->source, sinks) == 0) return false;
    *sink = sinks[0];
    return true;
}

static int take_onset(struct args *args)
{
    return args_whole(args, "the onset", 0, MAX_CHANNELS - 1);
}

static void set_sink(void *self, struct args *args)
{
    struct pack_object *pack = self;
    const int32_t id = args_accept(args, "*") ? ANY_ID : args_whole(args, "the sink", 0, MAX_ID);
    const int onset = args_remain(args) ? take_onset(args) : 0;
    if (!args_end(args)) return;

    struct endpoint sink;
    if (!find_sink(pack, &sink) || sink.id != id) {
        sink = courier_far_end(id);
        source_remove_all_sinks(pack->source);
        object_report(args, NULL, source_add_sink(pack->source, &sink, true));
    }
    source_set_sink_onset(pack->source, &sink, onset);
}

static void clear_sink(void *self, struct args *args)
{
    if (args_end(args)) source_remove_all_sinks(((struct pack_object *)self)->source);
}

static void set_onset(void *self, struct args *args)
{
    struct pack_object *pack = self;
    const int onset = take_onset(args);
    struct endpoint sink;
    if (!find_sink(pack, &sink)) args_fail(args, "there is no sink; expected 'set' first");
    if (args_end(args)) source_set_sink_onset(pack->source, &sink, onset);
}

#define FIELD(name, least, most) SETTING(struct pack_object, name, least, most)

static const struct method METHODS[] = {
    {"set", "<sink|*> [onset]", .run = set_sink},
    {"clear", "", .run = clear_sink},
    {"channel", "<onset>", .run = set_onset},
    {"format", DRAFT_FORMAT_USAGE, .run = set_format},
    {"packetsize", "<bytes>", method_clip_whole,
     FIELD(packet_bytes, MIN_SOURCE_PACKET_BYTES, MAX_PACKET_BYTES)},
    {"resend", "<ms>", method_set_number, FIELD(history_ms, 0, MAX_HISTORY_MS)},
    {"timefilter", "<Hz>", method_clip_number, FIELD(dll_bandwidth_hz, 0, 1)},
    {"fec", "<percent>", method_set_number, FIELD(fec_percent, 0, MAX_FEC_PERCENT)},
    {0},
};

static const struct courier_kind KIND = {
    {METHODS, .configure = configure, .take_event = take_event, .request_stats = request_stats},
    translate,
    overhear,
};

static t_int *perform(t_int *words)
{
    struct pack_object *pack = object_of_perform(words);
    const struct signals *input = &pack->courier.object.signals;
    if (source_wants_audio(pack->source)) signals_read(input);
    if (source_capture(pack->source, input->planes, input->frames, courier_seconds()))
        courier_wake(&pack->courier);
    return words + 2;
}

/* Pd calls `dsp` on every edit of a running patch; the stream must see only real changes. */
static bool prepare(struct pack_object *pack, int rate_hz, int frames)
{
    if (rate_hz == pack->rate_hz && frames == pack->frames) return true;
    const bool is_ready =
        source_prepare(pack->source, rate_hz, pack->courier.object.channels, frames);
    pack->rate_hz = rate_hz;
    pack->frames = is_ready ? frames : 0;
    follow_wish(pack, pack->wish);
    courier_wake(&pack->courier);
    return is_ready;
}

static void dsp(struct pack_object *pack, t_signal **signals)
{
    struct object *object = &pack->courier.object;
    const int frames = signals[0]->s_n, rate_hz = object_pace(object, signals[0]);
    if (rate_hz == 0) return;
    if (prepare(pack, rate_hz, frames) &&
        signals_bind(&object->signals, signals, object->channels, frames, false))
        dsp_add(perform, 1, pack);
    else
        post_error(&object->pd, "out of memory, so nothing is sent");
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct pack_object *pack = (struct pack_object *)pd_new(pack_object_class);
    struct object *object = &pack->courier.object;
    struct args args =
        args_of_creation(&object->pd, "[id] [channels] [sink|*] [onset]", count, atoms);
    const int32_t id = courier_read_arguments(&pack->courier, &args);
    for (int c = 1; c < object->channels; c++) signalinlet_new(&object->pd, 0);

    pack->wish = format_wish_default(CODEC_PCM);
    pack->format = format_wish_resolve(&pack->wish, object->channels, object_default_rate_hz());
    pack->source = source_create(&pack->format, node_random_seed());
    if (!pack->source) {
        pd_free(&object->pd.ob_pd);
        return NULL;
    }
    courier_init(&pack->courier, &KIND, source_local_endpoint(pack->source), id);
    pack->settings = SOURCE_DEFAULTS;
    pack->settings.packet_bytes = DRAFT_PACKET_BYTES;
    pack->settings.auto_invite = false;
    configure(pack);
    prepare(pack, pack->format.rate_hz, sys_getblksize());
    source_start(pack->source, 0, NULL);
    if (args_remain(&args)) set_sink(pack, &args);
    return pack;
}

static void destroy(struct pack_object *pack)
{
    courier_destroy(&pack->courier);
    if (pack->source) source_destroy(pack->source);
}

void pack_object_setup(void)
{
    pack_object_class = classes_add("aoo_pack~", create, (t_method)destroy,
                                    sizeof(struct pack_object), CLASS_DEFAULT);
    class_domainsignalin(pack_object_class, offsetof(struct pack_object, left_scalar));
    courier_add_methods(pack_object_class, (t_method)dsp);
}
