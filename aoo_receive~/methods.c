/* The receiver's methods. */
#include "base/numbers.h"
#include "pd/data_atoms.h"
#include "pd/status_method.h"
#include "receive_object.h"

#include <stdlib.h>

enum { MAX_RESEND_LIMIT = 65536 };

static void need_port(const struct receive_object *receiver, struct args *args)
{
    if (!receiver->object.binding.node)
        args_fail(args, "the object is on no port; give it one first");
}

static void invite(void *self, struct args *args)
{
    struct receive_object *receiver = self;
    need_port(receiver, args);
    struct endpoint source = object_take_endpoint(self, args);
    source.address.dialect = DIALECT_AUTO;
    struct typed_data metadata;
    void *bytes = args_remain(args) ? args_data(args, MAX_METADATA_BYTES, &metadata) : NULL;
    if (args_end(args))
        object_report(args, &source,
                      sink_invite(receiver->sink, &source, bytes ? &metadata : NULL));
    free(bytes);
}

typedef const char *source_action(struct sink *sink, const struct endpoint *source);

/* `[host port id]` */
static void act_on_one_or_all(struct receive_object *receiver, struct args *args,
                              source_action *act)
{
    if (!args_remain(args)) {
        act(receiver->sink, NULL);
        return;
    }
    struct endpoint source = object_take_endpoint(&receiver->object, args);
    source.address.dialect = DIALECT_AUTO; /* unless the sink knows better */
    if (args_end(args)) object_report(args, &source, act(receiver->sink, &source));
}

static void uninvite(void *self, struct args *args)
{
    struct receive_object *receiver = self;
    if (args_remain(args)) need_port(receiver, args);
    if (!args_remain(args)) hosts_cancel(&receiver->object.hosts, gensym("invite"));
    act_on_one_or_all(receiver, args, sink_uninvite);
}

static void reset(void *self, struct args *args)
{
    act_on_one_or_all(self, args, sink_reset);
}

static void list_sources(void *self, struct args *args)
{
    if (args_end(args)) object_answer_far_ends(self, "source");
}

static struct endpoint take_source_or_first(struct receive_object *receiver, struct args *args)
{
    if (args_remain(args)) return object_take_endpoint(&receiver->object, args);

    struct endpoint sources[MAX_FAR_ENDS];
    if (sink_list_sources(receiver->sink, sources) > 0) return sources[0];
    args_fail(args, "there is no source");
    return (struct endpoint){0};
}

static void tell_fill_ratio(void *self, struct args *args)
{
    struct receive_object *receiver = self;
    struct endpoint source = take_source_or_first(receiver, args);
    double ratio = 0;
    if (args_end(args))
        object_report(args, &source, sink_fill_ratio(receiver->sink, &source, &ratio));
    if (!args_end(args)) return;

    struct output *output = output_about("fill_ratio", &source);
    output_add_number(output, ratio);
    object_answer(self, output);
}

static void tell_status(void *self, struct args *args)
{
    struct receive_object *receiver = self;
    if (args_end(args)) sink_request_status(receiver->sink, status_method_begin(self));
}

static void set_gain(void *self, struct args *args)
{
    struct receive_object *receiver = self;
    struct endpoint source = object_take_endpoint(self, args);
    double gain = args_number(args, "the factor", -MAX_GAIN, MAX_GAIN);
    if (args_end(args)) object_report(args, &source, sink_set_gain(receiver->sink, &source, gain));
}

static void set_route(void *self, struct args *args)
{
    struct receive_object *receiver = self;
    struct endpoint source = object_take_endpoint(self, args);
    int first =
        args_remain(args) ? args_whole(args, "the outlet", 0, MAX_CHANNELS - 1) : ROUTE_AS_SENT;
    if (args_end(args))
        object_report(args, &source, sink_set_route(receiver->sink, &source, first));
}

static void apply(struct receive_object *receiver, struct args *args, struct sink_settings settings)
{
    if (!args_end(args)) return;
    receiver->settings = settings;
    sink_configure(receiver->sink, &settings);
}

/* `[least] [most]` */
static void take_auto_bounds(struct args *args, struct sink_settings *settings)
{
    const double least =
        args_remain(args) ? args_number(args, "the least latency", 0, MAX_LATENCY_MS) : 0;
    settings->auto_least_ms = least;
    settings->auto_most_ms = args_remain(args)
                                 ? args_number(args, "the most latency", least, MAX_LATENCY_MS)
                                 : greater(SINK_DEFAULTS.auto_most_ms, least);
}

struct sink_settings receive_object_take_latency(struct args *args, struct sink_settings settings)
{
    settings.auto_latency = args_accept(args, "auto");
    if (settings.auto_latency)
        take_auto_bounds(args, &settings);
    else
        settings.latency_ms = args_number(args, "the latency", 0, MAX_LATENCY_MS);
    return settings;
}

static void set_latency(void *self, struct args *args)
{
    struct receive_object *receiver = self;
    apply(receiver, args, receive_object_take_latency(args, receiver->settings));
}

static enum sync_mode take_sync_mode(struct args *args)
{
    if (args_accept(args, "clock")) return SYNC_WALL_CLOCK;
    double number = args_peek_number(args);
    if (number != 0 && number != 1) args_reject(args, "the mode", "0, 1 or clock");
    return args_flag(args, "the mode") ? SYNC_MEASURED : SYNC_OFF;
}

static void set_sync(void *self, struct args *args)
{
    struct receive_object *receiver = self;
    struct sink_settings settings = receiver->settings;
    settings.sync = take_sync_mode(args);
    apply(receiver, args, settings);
}

static void set_mix(void *self, struct args *args)
{
    static const char *const NAMES[] = {[MIX_SUM] = "sum", [MIX_AVERAGE] = "average", NULL};
    struct receive_object *receiver = self;
    struct sink_settings settings = receiver->settings;
    settings.mix = (enum mix_mode)args_choice(args, "the mode", NAMES);
    apply(receiver, args, settings);
}

static void set_degrade(void *self, struct args *args)
{
    static const char *const NAMES[] = {
        [DEGRADE_RESOLUTION] = "resolution", [DEGRADE_WIDTH] = "width", NULL};
    struct receive_object *receiver = self;
    struct sink_settings settings = receiver->settings;
    settings.degrade = (enum degrade_order)args_choice(args, "what goes first", NAMES);
    apply(receiver, args, settings);
}

static void set_channels(void *self, struct args *args)
{
    struct object *object = self;
    int channels = args_whole(args, "the channel count", 1, MAX_CHANNELS);
    if (!object->is_multichannel)
        args_fail(args, "the outlets are fixed; expected an object with -m, in Pd 0.54 or later");
    if (!args_end(args) || channels == object->channels) return;
    object->channels = channels;
    canvas_update_dsp();
}

static void refuse_codec_setting(void *self, struct args *args)
{
    (void)self;
    args_fail(args, "decoders have no settings; expected this message at aoo_send~");
}

#define SOURCE "<host> <port> <id>"
#define FIELD(name, least, most) SETTING(struct receive_object, name, least, most)

const struct method RECEIVE_OBJECT_METHODS[] = {
    {"invite", SOURCE " [<type> <number> ...]", invite, .trait = METHOD_MAKES_CONTACT},
    {"uninvite", "[" SOURCE "]", uninvite, .trait = METHOD_ENDS_CONTACT},
    {"reset", "[" SOURCE "]", .run = reset},
    {"source_list", "", .run = list_sources},
    {"list_sources", "", list_sources, .trait = METHOD_UNLISTED},
    {"fill_ratio", "[" SOURCE "]", .run = tell_fill_ratio},
    {"status", "", .run = tell_status},

    {"latency", "<ms>|auto [least] [most]", .run = set_latency},
    {"sync", "0|1|clock", .run = set_sync},
    {"offset", "<ms>", method_set_number, FIELD(offset_ms, -MAX_LATENCY_MS, MAX_LATENCY_MS)},
    {"buffersize", "<ms>", method_set_number, FIELD(buffer_ms, 0, 2 * MAX_LATENCY_MS)},

    {"mix", "sum|average", .run = set_mix},
    {"gain", SOURCE " <factor>", .run = set_gain},
    {"route", SOURCE " [first outlet]", .run = set_route},
    {"channels", "<count>", .run = set_channels},

    {"conceal", "0|1", method_set_flag, FIELD(conceal, 0, 1)},
    {"degrade", "resolution|width", .run = set_degrade},
    {"resend", "0|1", method_set_flag, FIELD(resend, 0, 1)},
    {"resend_limit", "<blocks>", method_set_whole, FIELD(resend_limit_blocks, 1, MAX_RESEND_LIMIT)},
    {"resend_interval", "<ms>", method_set_number, FIELD(resend_interval_ms, 0, MAX_LATENCY_MS)},
    {"codec_set", "", refuse_codec_setting, .trait = METHOD_UNLISTED},
    {"codec_get", "", refuse_codec_setting, .trait = METHOD_UNLISTED},
    SHARED_SETTINGS(struct receive_object, MIN_SINK_PACKET_BYTES),
    {0},
};
