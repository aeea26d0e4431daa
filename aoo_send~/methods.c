/* The sender's table of methods, and those about its sinks and its stream. */
#include "pd/data_atoms.h"
#include "pd/streaming/endpoint_atoms.h"
#include "send_object.h"

#include <stdlib.h>

typedef aoot_result sink_switch(aoot_object *source, const aoot_endpoint *sink, bool is_on);

/* `host port id [0|1]`. A message that was held has the protocol of the time when it came. */
static void switch_sink(struct stream_object *object, struct args *args, sink_switch *apply)
{
    const aoot_endpoint sink = args_endpoint(args, object);
    const bool is_on = !args_remain(args) || args_flag(args, "the last argument");
    if (!args_end(args)) return;
    if (args->was_held) aoot_set(object->api, AOOT_OPTION_PROTOCOL, object->held_protocol);
    args_check(args, apply(object->api, &sink, is_on));
    if (args->was_held) aoot_set(object->api, AOOT_OPTION_PROTOCOL, object->protocol);
}

static void add_sink(void *self, struct args *args)
{
    struct stream_object *object = self;
    switch_sink(object, args, aoot_source_add_sink);
    object->answers_with_events = true;
}

static void answer_invite(void *self, struct args *args)
{
    switch_sink(self, args, aoot_source_answer_invite);
}

static void answer_uninvite(void *self, struct args *args)
{
    switch_sink(self, args, aoot_source_answer_uninvite);
}

static void remove_sink(void *self, struct args *args)
{
    struct stream_object *object = self;
    if (args_remain(args)) {
        const aoot_endpoint sink = args_endpoint(args, object);
        if (args_end(args)) args_check(args, aoot_source_remove_sink(object->api, &sink));
    } else {
        held_messages_cancel(&object->held, NULL);
        aoot_source_remove_sink(object->api, NULL);
    }
    object->answers_with_events = true;
}

typedef aoot_result path_change(aoot_object *source, const aoot_endpoint *sink, const char *host,
                                int port);

/* `host port id host port` */
static void change_path(struct stream_object *object, struct args *args, path_change *apply)
{
    const aoot_endpoint sink = args_endpoint(args, object);
    const aoot_endpoint path = args_path(args, object);
    if (args_end(args)) args_check(args, apply(object->api, &sink, path.host, path.port));
}

static void add_path(void *self, struct args *args)
{
    change_path(self, args, aoot_source_add_path);
}

static void remove_path(void *self, struct args *args)
{
    change_path(self, args, aoot_source_remove_path);
}

static void set_active(void *self, struct args *args)
{
    struct stream_object *object = self;
    const aoot_endpoint sink = args_endpoint(args, object);
    const bool is_active = args_flag(args, "the last argument");
    if (args_end(args))
        args_check(args, aoot_set_for(object->api, &sink, AOOT_OPTION_ACTIVE, is_active));
}

static void set_onset(void *self, struct args *args)
{
    struct stream_object *object = self;
    const aoot_endpoint sink = args_endpoint(args, object);
    const int onset = args_option_whole(args, "the onset", object->api, AOOT_OPTION_ONSET);
    if (args_end(args))
        args_check(args, aoot_set_for(object->api, &sink, AOOT_OPTION_ONSET, onset));
}

static void list_sinks(void *self, struct args *args)
{
    if (args_end(args)) endpoints_answer(self, "sink");
}

static int offset_frames(const struct stream_object *object)
{
    return dsp_timing_offset_frames(&object->base.timing);
}

static void start(void *self, struct args *args)
{
    struct stream_object *object = self;
    aoot_data metadata = {0};
    void *bytes = args_remain(args) ? args_data(args, AOOT_MAX_METADATA_BYTES, &metadata) : NULL;
    if (args_end(args))
        args_check(args, aoot_source_start(object->api, offset_frames(object), &metadata));
    free(bytes);
}

static void stop(void *self, struct args *args)
{
    struct stream_object *object = self;
    if (args_end(args)) args_check(args, aoot_source_stop(object->api, offset_frames(object)));
}

static void send_cue(void *self, struct args *args)
{
    struct stream_object *object = self;
    const int32_t channel = args_whole(args, "the channel", 0, INT32_MAX);
    aoot_data data;
    void *bytes = args_data(args, AOOT_MAX_CUE_BYTES, &data);
    const aoot_result result =
        args_end(args) ? aoot_source_send_cue(object->api, offset_frames(object), channel, &data)
                       : AOOT_OK;
    if (result == AOOT_ERROR_STATE)
        args_fail(args, "a stream message needs a stream; expected 'start' first");
    args_check(args, result);
    free(bytes);
}

static void reset(void *self, struct args *args)
{
    struct stream_object *object = self;
    if (args_end(args)) args_check(args, aoot_source_reset(object->api));
}

static void set_gate(void *self, struct args *args)
{
    struct stream_object *object = self;
    aoot_object *api = object->api;
    const bool is_on = !args_accept(args, "off");
    if (is_on) {
        const double db = args_option_number(args, "the threshold", api, AOOT_OPTION_GATE_DB);
        const double ms = args_option_number(args, "the hold time", api, AOOT_OPTION_GATE_HOLD_MS);
        if (!args_end(args)) return;
        aoot_set(api, AOOT_OPTION_GATE_DB, db);
        aoot_set(api, AOOT_OPTION_GATE_HOLD_MS, ms);
    }
    method_set_option(object, args, is_on);
}

static void set_protocol(void *self, struct args *args)
{
    static const char *const NAMES[] = {
        [AOOT_PROTOCOL_AOO] = "aoo",   [AOOT_PROTOCOL_AUTO] = "auto", [AOOT_PROTOCOL_AOO2] = "aoo2",
        [AOOT_PROTOCOL_AOO1] = "aoo1", [AOOT_PROTOCOL_RTP] = "rtp",   NULL,
    };
    struct stream_object *object = self;
    method_set_option(object, args, args_choice(args, "the protocol", NAMES));
    object->protocol = (int)stream_object_get(object, AOOT_OPTION_PROTOCOL);
}

#define SINK "<host> <port> <id|*>"

const struct method SEND_OBJECT_METHODS[] = {
    {"add", SINK " [0|1]", add_sink, .trait = METHOD_MAKES_CONTACT},
    {"remove", "[" SINK "]", .run = remove_sink},
    {"add_path", SINK " <host> <port>", add_path, .trait = METHOD_MAKES_CONTACT},
    {"remove_path", SINK " <host> <port>", .run = remove_path},
    {"active", SINK " 0|1", .run = set_active},
    {"sink_channel", SINK " <onset>", .run = set_onset},
    {"sink_list", "", list_sinks, .trait = METHOD_KEEPS_TURN},
    {"list_sinks", "", list_sinks, .trait = METHOD_KEEPS_TURN},
    {"invite", SINK " [0|1]", .run = answer_invite},
    {"uninvite", SINK " [0|1]", .run = answer_uninvite},
    {"auto_invite", "0|1", method_set_flag, .option = AOOT_OPTION_AUTO_INVITE},
    {"protocol", "auto|aoo|aoo2|aoo1|rtp", set_protocol, .option = AOOT_OPTION_PROTOCOL},

    {"start", "[<type> <number> ...]", .run = start},
    {"stop", "", .run = stop},
    {"list", "<channel> <type> <number> ...", .run = send_cue},
    {"gate", "<dBFS> <hold ms> | off", set_gate, .option = AOOT_OPTION_GATE},
    {"status", "", .run = method_tell_status},
    {"reset", "", .run = reset},

    {"format", "pcm|opus|null [channels] [block size] [rate] [bytes | audio|voip|lowdelay]",
     .run = send_object_set_format},
    {"codec_set", "bitrate|complexity|signal <value>", .run = send_object_set_codec},
    {"codec_get", "bitrate|complexity|signal", .run = send_object_get_codec},

    {"resend", "<ms>", method_set_number, .option = AOOT_OPTION_HISTORY_MS},
    {"fec", "<percent>", method_set_number, .option = AOOT_OPTION_FEC_PERCENT},
    {"adapt", "0|1", method_set_flag, .option = AOOT_OPTION_ADAPT},
    {"redundancy", "<count>", method_clip_whole, .option = AOOT_OPTION_REDUNDANCY},
    {"stream_time", "<ms>", method_set_number, .option = AOOT_OPTION_STREAM_TIME_MS},
    {"buffersize", "<ms>", method_set_number, .option = AOOT_OPTION_QUEUE_MS},
    {0},
};
