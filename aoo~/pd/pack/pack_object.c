/* [aoo_pack~]: a source whose datagrams the patch carries. */
#include "node/node.h"
#include "pd/classes.h"
#include "pd/pack/draft_format.h"
#include "pd/pack/patch_transport.h"
#include "pd/pack/setting_methods.h"
#include "pd/signal_planes.h"
#include "stream/source.h"

struct pack_object {
    struct patch_transport transport;
    t_float left_scalar; /* Pd's, for the left inlet while no signal is connected */
    struct source *source;
    struct source_settings settings;
    struct format_request request;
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
    const bool has_key = ((struct patch_transport *)self)->has_key;
    return has_key && event->kind == EVENT_PING ? patch_transport_output("ping", event->endpoint.id)
                                                : NULL;
}

static void observe(void *self, const struct message *message)
{
    if (message->kind == MESSAGE_ALIVE)
        signal_object_answer(self, patch_transport_output("ping", message->from_id));
}

/* Returns why the request cannot be met, or NULL. */
static const char *follow_request(struct pack_object *pack, struct format_request request)
{
    const struct format format =
        format_request_resolve(&request, pack->transport.object.channels, pack->rate_hz);
    const char *problem = format_problem(&format);
    if (problem) return problem;

    format_apply(pack->source, &pack->format, &format);
    pack->request = request;
    return NULL;
}

static void set_format(void *self, struct args *args)
{
    const struct format_request request = args_draft_format(args);
    const char *problem = args_end(args) ? follow_request(self, request) : NULL;
    if (problem) args_fail(args, "%s", problem);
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
        sink = patch_transport_far_end(id);
        source_remove_all_sinks(pack->source);
        const char *refusal = source_add_sink(pack->source, &sink, true);
        if (refusal) args_fail(args, "%s", refusal);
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
    {"packetsize", "<bytes>", setting_clip_whole,
     FIELD(packet_bytes, MIN_SOURCE_PACKET_BYTES, MAX_PACKET_BYTES)},
    {"resend", "<ms>", setting_set_number, FIELD(history_ms, 0, MAX_HISTORY_MS)},
    {"timefilter", "<Hz>", setting_clip_number, FIELD(dll_bandwidth_hz, 0, 1)},
    {"fec", "<percent>", setting_set_number, FIELD(fec_percent, 0, MAX_FEC_PERCENT)},
    {0},
};

static const struct patch_transport_kind KIND = {
    METHODS, configure, take_event, request_stats, translate, observe,
};

static t_int *perform(t_int *words)
{
    struct pack_object *pack = object_of_perform(words);
    const struct signals *input = &pack->transport.object.signals;
    if (source_wants_audio(pack->source)) signals_read(input);
    if (source_capture(pack->source, signals_planes(input), input->frames,
                       patch_transport_seconds()))
        patch_transport_wake(&pack->transport);
    return words + 2;
}

/* Pd calls `dsp` on every edit of a running patch; the stream must see only real changes. */
static bool prepare(struct pack_object *pack, int rate_hz, int frames)
{
    if (rate_hz == pack->rate_hz && frames == pack->frames) return true;
    const bool is_ready =
        source_prepare(pack->source, rate_hz, pack->transport.object.channels, frames);
    pack->rate_hz = rate_hz;
    pack->frames = is_ready ? frames : 0;
    follow_request(pack, pack->request);
    patch_transport_wake(&pack->transport);
    return is_ready;
}

static void dsp(struct pack_object *pack, t_signal **signals)
{
    struct signal_object *object = &pack->transport.object;
    const int frames = signals[0]->s_n, rate_hz = signal_object_prepare(object, signals[0]);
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
    struct signal_object *object = &pack->transport.object;
    struct args args =
        args_of_creation(&object->pd, "[id] [channels] [sink|*] [onset]", count, atoms);
    const int32_t id = patch_transport_read_arguments(&pack->transport, &args);
    for (int c = 1; c < object->channels; c++) signalinlet_new(&object->pd, 0);

    pack->request = format_request_default(CODEC_PCM);
    pack->format =
        format_request_resolve(&pack->request, object->channels, signal_object_default_rate_hz());
    pack->source = source_create(&pack->format, node_random_seed());
    if (!pack->source) {
        pd_free(&object->pd.ob_pd);
        return NULL;
    }
    patch_transport_init(&pack->transport, &KIND, source_local_endpoint(pack->source), id);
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
    patch_transport_destroy(&pack->transport);
    if (pack->source) source_destroy(pack->source);
}

void pack_object_setup(void)
{
    pack_object_class = classes_add("aoo_pack~", create, (t_method)destroy,
                                    sizeof(struct pack_object), CLASS_DEFAULT);
    class_domainsignalin(pack_object_class, offsetof(struct pack_object, left_scalar));
    patch_transport_add_methods(pack_object_class, (t_method)dsp);
}
