/* The receiver's methods. */
#include "pd/data_atoms.h"
#include "pd/streaming/endpoint_atoms.h"
#include "receive_object.h"

#include <stdlib.h>

/* The library would say so too, but only after the message has waited for its host's lookup. */
static void need_port(const struct stream_object *object, struct args *args)
{
    if (stream_object_get(object, AOOT_OPTION_PORT) == 0)
        args_fail(args, "the object is on no port; give it one first");
}

static void invite(void *self, struct args *args)
{
    struct stream_object *object = self;
    need_port(object, args);
    const aoot_endpoint source = args_endpoint(args, object);
    aoot_data metadata = {0};
    void *bytes = args_remain(args) ? args_data(args, AOOT_MAX_METADATA_BYTES, &metadata) : NULL;
    if (args_end(args)) args_check(args, aoot_sink_invite(object->api, &source, &metadata));
    free(bytes);
}

typedef aoot_result source_action(aoot_object *sink, const aoot_endpoint *source);

/* `[host port id]` */
static void act_on_one_or_all(struct stream_object *object, struct args *args, source_action *act)
{
    const bool names_one = args_remain(args);
    const aoot_endpoint source = names_one ? args_endpoint(args, object) : (aoot_endpoint){0};
    if (args_end(args)) args_check(args, act(object->api, names_one ? &source : NULL));
}

static void uninvite(void *self, struct args *args)
{
    struct stream_object *object = self;
    if (args_remain(args))
        need_port(object, args);
    else
        held_messages_cancel(&object->held, gensym("invite"));
    act_on_one_or_all(object, args, aoot_sink_uninvite);
}

static void reset(void *self, struct args *args)
{
    act_on_one_or_all(self, args, aoot_sink_reset);
}

static void list_sources(void *self, struct args *args)
{
    if (args_end(args)) endpoints_answer(self, "source");
}

static void answer_first_fill_ratio(void *self, const aoot_event *source)
{
    struct signal_object *object = self;
    if (object->answers.first) return;
    struct output *output = output_about("fill_ratio", &source->endpoint);
    output_add_number(output, source->values[0]);
    signal_object_answer(object, output);
}

static void tell_fill_ratio(void *self, struct args *args)
{
    struct stream_object *object = self;
    const bool names_one = args_remain(args);
    const aoot_endpoint source = names_one ? args_endpoint(args, object) : (aoot_endpoint){0};
    if (!args_end(args)) return;
    args_check(args,
               aoot_list(object->api, names_one ? &source : NULL, answer_first_fill_ratio, self));
    if (!object->base.answers.first) args_fail(args, "there is no source");
}

static void set_gain(void *self, struct args *args)
{
    struct stream_object *object = self;
    const aoot_endpoint source = args_endpoint(args, object);
    const double gain = args_option_number(args, "the factor", object->api, AOOT_OPTION_GAIN);
    if (args_end(args))
        args_check(args, aoot_set_for(object->api, &source, AOOT_OPTION_GAIN, gain));
}

static void set_route(void *self, struct args *args)
{
    struct stream_object *object = self;
    const aoot_endpoint source = args_endpoint(args, object);
    const int first = args_remain(args)
                          ? args_option_whole(args, "the outlet", object->api, AOOT_OPTION_ROUTE)
                          : AOOT_AUTO;
    if (args_end(args))
        args_check(args, aoot_set_for(object->api, &source, AOOT_OPTION_ROUTE, first));
}

struct latency_choice receive_object_take_latency(struct args *args, aoot_object *sink)
{
    double shortest = 0, longest = 0;
    aoot_get_range(sink, AOOT_OPTION_LATENCY_MS, &shortest, &longest);
    struct latency_choice latency = {args_accept(args, "auto"), .most_ms = AOOT_AUTO};
    if (!latency.is_auto) {
        latency.ms = args_number(args, "the latency", shortest, longest);
        return latency;
    }
    if (args_remain(args))
        latency.least_ms = args_number(args, "the least latency", shortest, longest);
    if (args_remain(args))
        latency.most_ms = args_number(args, "the most latency", latency.least_ms, longest);
    return latency;
}

aoot_result receive_object_set_latency(aoot_object *sink, struct latency_choice latency)
{
    return latency.is_auto ? aoot_sink_set_auto_latency(sink, latency.least_ms, latency.most_ms)
                           : aoot_set(sink, AOOT_OPTION_LATENCY_MS, latency.ms);
}

static void set_latency(void *self, struct args *args)
{
    struct stream_object *object = self;
    const struct latency_choice latency = receive_object_take_latency(args, object->api);
    if (args_end(args)) args_check(args, receive_object_set_latency(object->api, latency));
}

static int take_sync_mode(struct args *args)
{
    if (args_accept(args, "clock")) return AOOT_SYNC_WALL_CLOCK;
    const double number = args_peek_number(args);
    if (number != 0 && number != 1) args_reject(args, "the mode", "0, 1 or clock");
    return args_flag(args, "the mode") ? AOOT_SYNC_MEASURED : AOOT_SYNC_OFF;
}

static void set_sync(void *self, struct args *args)
{
    method_set_option(self, args, take_sync_mode(args));
}

static void set_mix(void *self, struct args *args)
{
    static const char *const NAMES[] = {
        [AOOT_MIX_SUM] = "sum", [AOOT_MIX_AVERAGE] = "average", NULL};
    method_set_option(self, args, args_choice(args, "the mode", NAMES));
}

static void set_degrade(void *self, struct args *args)
{
    static const char *const NAMES[] = {
        [AOOT_DEGRADE_RESOLUTION] = "resolution", [AOOT_DEGRADE_WIDTH] = "width", NULL};
    method_set_option(self, args, args_choice(args, "what goes first", NAMES));
}

static void set_channels(void *self, struct args *args)
{
    struct signal_object *object = self;
    const int channels = args_whole(args, "the channel count", 1, AOOT_MAX_CHANNELS);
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

const struct method RECEIVE_OBJECT_METHODS[] = {
    {"invite", SOURCE " [<type> <number> ...]", invite, .trait = METHOD_MAKES_CONTACT},
    {"uninvite", "[" SOURCE "]", .run = uninvite},
    {"reset", "[" SOURCE "]", .run = reset},
    {"source_list", "", .run = list_sources},
    {"list_sources", "", list_sources, .trait = METHOD_UNLISTED},
    {"fill_ratio", "[" SOURCE "]", .run = tell_fill_ratio},
    {"status", "", .run = method_tell_status},

    {"latency", "<ms>|auto [least] [most]", .run = set_latency},
    {"sync", "0|1|clock", set_sync, .option = AOOT_OPTION_SYNC},
    {"offset", "<ms>", method_set_number, .option = AOOT_OPTION_OFFSET_MS},
    {"buffersize", "<ms>", method_set_number, .option = AOOT_OPTION_BUFFER_MS},

    {"mix", "sum|average", set_mix, .option = AOOT_OPTION_MIX},
    {"gain", SOURCE " <factor>", .run = set_gain},
    {"route", SOURCE " [first outlet]", .run = set_route},
    {"channels", "<count>", .run = set_channels},
    {"conceal", "0|1", method_set_flag, .option = AOOT_OPTION_CONCEAL},
    {"degrade", "resolution|width", set_degrade, .option = AOOT_OPTION_DEGRADE},

    {"resend", "0|1", method_set_flag, .option = AOOT_OPTION_RESEND},
    {"resend_limit", "<blocks>", method_set_whole, .option = AOOT_OPTION_RESEND_LIMIT},
    {"resend_interval", "<ms>", method_set_number, .option = AOOT_OPTION_RESEND_INTERVAL_MS},
    {"codec_set", "", refuse_codec_setting, .trait = METHOD_UNLISTED},
    {"codec_get", "", refuse_codec_setting, .trait = METHOD_UNLISTED},
    {0},
};
