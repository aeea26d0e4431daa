/* [aoo_unpack~]: a sink whose datagrams the patch carries. */
#include "node/node.h"
#include "pd/classes.h"
#include "pd/pack/draft_format.h"
#include "pd/pack/patch_transport.h"
#include "pd/pack/reordering.h"
#include "pd/pack/setting_methods.h"
#include "pd/signal_planes.h"
#include "stream/sink.h"

enum { DRAFT_BUFFER_MS = 20, MAX_RESEND_COUNT = 65536, MAX_INTERVAL_MS = 3600000 };

struct unpack_object {
    struct patch_transport transport;
    struct sink *sink;
    struct sink_settings settings;
    struct reordering reordering;
    int32_t playing_ids[MAX_FAR_ENDS];
    int playing_count;
    int rate_hz; /* that the sink is prepared for */
};

static t_class *unpack_object_class;

static void configure(void *self)
{
    struct unpack_object *unpack = self;
    sink_configure(unpack->sink, &unpack->settings);
}

static struct event *take_event(void *self)
{
    return sink_take_event(((struct unpack_object *)self)->sink, patch_transport_seconds());
}

static void request_stats(void *self)
{
    sink_request_stats(((struct unpack_object *)self)->sink);
}

static struct output *with_figure(const char *selector, int32_t id, double figure)
{
    struct output *output = patch_transport_output(selector, id);
    output_add_number(output, figure);
    return output;
}

/* The sink tells of each stream that begins, the draft only of a source that does. */
static struct output *change_state(struct unpack_object *unpack, int32_t id, bool is_playing)
{
    int i = 0;
    while (i < unpack->playing_count && unpack->playing_ids[i] != id) i++;
    if (is_playing == (i < unpack->playing_count)) return NULL;
    if (!is_playing)
        unpack->playing_ids[i] = unpack->playing_ids[--unpack->playing_count];
    else if (i < MAX_FAR_ENDS)
        unpack->playing_ids[unpack->playing_count++] = id;
    return with_figure("source_state", id, is_playing);
}

static struct output *translate(void *self, const struct event *event)
{
    const int32_t id = event->endpoint.id;
    const double figure = event->figures[0];
    switch (event->kind) {
    case EVENT_ADD: return patch_transport_output("source_add", id);
    case EVENT_REMOVE: return change_state(self, id, false);
    case EVENT_STATE:
        return figure == STATE_BUFFERING ? NULL : change_state(self, id, figure == STATE_PLAYING);
    case EVENT_BLOCK_DROPPED: return with_figure("block_loss", id, figure);
    case EVENT_BLOCK_RESENT: return with_figure("block_resend", id, figure);
    case EVENT_BLOCK_XRUN: return with_figure("block_gap", id, figure);
    case EVENT_FORMAT: {
        struct output *output = patch_transport_output("source_format", id);
        output_add_draft_format(output, &event->format);
        return output;
    }
    default: return NULL;
    }
}

static void observe(void *self, const struct message *message)
{
    struct unpack_object *unpack = self;
    if (reordering_notices(&unpack->reordering, message))
        signal_object_answer(self, with_figure("block_reorder", message->from_id, 1));
}

static int take_count(struct args *args, const char *what, int least, int usual)
{
    if (!args_remain(args) || args_accept(args, "auto")) return usual;
    return args_whole(args, what, least, MAX_RESEND_COUNT);
}

/* The sink asks for as long as an answer could be in time, so the tries only switch that on. */
static void set_resend(void *self, struct args *args)
{
    struct unpack_object *unpack = self;
    struct sink_settings settings = unpack->settings;
    settings.resend = take_count(args, "the number of tries", 0, 1) > 0;
    settings.resend_interval_ms = args_remain(args) && !args_accept(args, "auto")
                                      ? args_number(args, "the interval", 0, MAX_LATENCY_MS)
                                      : SINK_DEFAULTS.resend_interval_ms;
    settings.resend_limit_blocks =
        take_count(args, "the most to ask for at once", 1, SINK_DEFAULTS.resend_limit_blocks);
    if (!args_end(args)) return;
    unpack->settings = settings;
    configure(unpack);
}

static void reset(void *self, struct args *args)
{
    struct unpack_object *unpack = self;
    if (!args_remain(args)) {
        sink_reset(unpack->sink, NULL);
        return;
    }
    const struct endpoint source =
        patch_transport_far_end(args_whole(args, "the source", 0, MAX_ID));
    const char *refusal = args_end(args) ? sink_reset(unpack->sink, &source) : NULL;
    if (refusal) args_fail(args, "%d %s", source.id, refusal);
}

#define FIELD(name, least, most) SETTING(struct unpack_object, name, least, most)

static const struct method METHODS[] = {
    {"bufsize", "<ms>", setting_set_number, FIELD(latency_ms, 0, MAX_LATENCY_MS)},
    {"packetsize", "<bytes>", setting_clip_whole,
     FIELD(packet_bytes, MIN_SINK_PACKET_BYTES, MAX_PACKET_BYTES)},
    {"ping", "<ms>", setting_set_number, FIELD(ping_ms, 0, MAX_INTERVAL_MS)},
    {"resend", "[tries|auto] [ms|auto] [count|auto]", .run = set_resend},
    {"reset", "[source]", .run = reset},
    {"timefilter", "<Hz>", setting_clip_number, FIELD(dll_bandwidth_hz, 0, 1)},
    {"conceal", "0|1", setting_set_flag, FIELD(conceal, 0, 1)},
    {"dynamic_resampling", "0|1", setting_set_flag, FIELD(dynamic_resampling, 0, 1)},
    {0},
};

static const struct patch_transport_kind KIND = {
    METHODS, configure, take_event, request_stats, translate, observe,
};

static t_int *perform(t_int *words)
{
    struct unpack_object *unpack = object_of_perform(words);
    const struct signals *output = &unpack->transport.object.signals;
    sink_render(unpack->sink, signals_planes(output), output->channels, output->frames,
                patch_transport_seconds());
    signals_write(output);
    if (sink_has_events(unpack->sink)) patch_transport_wake(&unpack->transport);
    return words + 2;
}

static void dsp(struct unpack_object *unpack, t_signal **signals)
{
    struct signal_object *object = &unpack->transport.object;
    const int frames = signals[0]->s_n, rate_hz = signal_object_prepare(object, signals[0]);
    if (rate_hz != 0 && rate_hz != unpack->rate_hz) {
        unpack->rate_hz = rate_hz;
        sink_prepare(unpack->sink, rate_hz);
        patch_transport_wake(&unpack->transport);
    }
    if (rate_hz != 0 && signals_bind(&object->signals, signals, object->channels, frames, false)) {
        dsp_add(perform, 1, unpack);
        return;
    }
    if (rate_hz != 0) post_error(&object->pd, "out of memory, so it stays silent");
    for (int c = 0; c < object->channels; c++) dsp_add_zero(signals[c]->s_vec, frames);
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct unpack_object *unpack = (struct unpack_object *)pd_new(unpack_object_class);
    struct signal_object *object = &unpack->transport.object;
    struct args args =
        args_of_creation(&object->pd, "[id] [channels] [buffer in ms]", count, atoms);
    const int32_t id = patch_transport_read_arguments(&unpack->transport, &args);
    const double buffer_ms =
        args_remain(&args) ? args_number(&args, "the buffer", 0, MAX_LATENCY_MS) : DRAFT_BUFFER_MS;
    unpack->settings = SINK_DEFAULTS;
    unpack->settings.latency_ms = args_recover(&args) ? DRAFT_BUFFER_MS : buffer_ms;
    unpack->settings.packet_bytes = DRAFT_PACKET_BYTES;
    args_end(&args);
    for (int c = 0; c < object->channels; c++) outlet_new(&object->pd, gensym("signal"));

    unpack->rate_hz = signal_object_default_rate_hz();
    unpack->sink = sink_create(&unpack->settings, unpack->rate_hz, node_random_seed());
    if (!unpack->sink) {
        pd_free(&object->pd.ob_pd);
        return NULL;
    }
    patch_transport_init(&unpack->transport, &KIND, sink_local_endpoint(unpack->sink), id);
    return unpack;
}

static void destroy(struct unpack_object *unpack)
{
    patch_transport_destroy(&unpack->transport);
    if (unpack->sink) sink_destroy(unpack->sink);
}

void unpack_object_setup(void)
{
    unpack_object_class = classes_add("aoo_unpack~", create, (t_method)destroy,
                                      sizeof(struct unpack_object), CLASS_DEFAULT);
    patch_transport_add_methods(unpack_object_class, (t_method)dsp);
}
