/* The sender's table of methods, and those about its sinks and its stream. */
#include "pd/data_atoms.h"
#include "pd/status_method.h"
#include "send_object.h"

#include <stdlib.h>

enum { QUIETEST_GATE_DB = -200 };

typedef const char *sink_switch(struct source *source, const struct endpoint *sink, bool is_on);

/* `host port id [0|1]` */
static void switch_sink(struct send_object *sender, struct args *args, sink_switch *apply)
{
    struct endpoint sink = object_take_endpoint(&sender->object, args);
    const struct hosts *hosts = &sender->object.hosts;
    sink.address.dialect = args->was_held ? hosts->ready_dialect : hosts->dialect; /* for `add` */
    bool is_on = !args_remain(args) || args_flag(args, "the last argument");
    if (args_end(args)) object_report(args, &sink, apply(sender->source, &sink, is_on));
}

static void add_sink(void *self, struct args *args)
{
    switch_sink(self, args, source_add_sink);
    object_answer_events(self);
}

static void answer_invite(void *self, struct args *args)
{
    switch_sink(self, args, source_answer_invite);
}

static void answer_uninvite(void *self, struct args *args)
{
    switch_sink(self, args, source_answer_uninvite);
}

static void tell_status(void *self, struct args *args)
{
    struct send_object *sender = self;
    if (args_end(args)) source_request_status(sender->source, status_method_begin(self));
}

static void remove_sink(void *self, struct args *args)
{
    struct send_object *sender = self;
    if (args_remain(args)) {
        struct endpoint sink = object_take_endpoint(self, args);
        if (args_end(args)) object_report(args, &sink, source_remove_sink(sender->source, &sink));
    } else {
        hosts_cancel(&sender->object.hosts, NULL);
        source_remove_all_sinks(sender->source);
    }
    object_answer_events(self);
}

typedef const char *path_change(struct source *source, const struct endpoint *sink,
                                const struct address *path);

/* `host port id host port` */
static void change_path(struct send_object *sender, struct args *args, path_change *apply)
{
    struct endpoint sink = object_take_endpoint(&sender->object, args);
    struct address path = object_take_address(&sender->object, args);
    if (args_end(args)) object_report(args, &sink, apply(sender->source, &sink, &path));
}

static void add_path(void *self, struct args *args)
{
    change_path(self, args, source_add_path);
}

static void remove_path(void *self, struct args *args)
{
    change_path(self, args, source_remove_path);
}

static void set_active(void *self, struct args *args)
{
    struct send_object *sender = self;
    struct endpoint sink = object_take_endpoint(self, args);
    bool is_active = args_flag(args, "the last argument");
    if (args_end(args))
        object_report(args, &sink, source_set_sink_active(sender->source, &sink, is_active));
}

static void set_onset(void *self, struct args *args)
{
    struct send_object *sender = self;
    struct endpoint sink = object_take_endpoint(self, args);
    int onset = args_whole(args, "the onset", 0, MAX_CHANNELS - 1);
    if (args_end(args))
        object_report(args, &sink, source_set_sink_onset(sender->source, &sink, onset));
}

static void list_sinks(void *self, struct args *args)
{
    if (args_end(args)) object_answer_far_ends(self, "sink");
}

static int offset_frames(const struct send_object *sender)
{
    return pace_offset_frames(&sender->object.pace);
}

static void start(void *self, struct args *args)
{
    struct send_object *sender = self;
    struct typed_data metadata;
    void *bytes = args_remain(args) ? args_data(args, MAX_METADATA_BYTES, &metadata) : NULL;
    if (args_end(args))
        source_start(sender->source, offset_frames(sender), bytes ? &metadata : NULL);
    free(bytes);
}

static void stop(void *self, struct args *args)
{
    struct send_object *sender = self;
    if (args_end(args)) source_stop(sender->source, offset_frames(sender));
}

static void send_cue(void *self, struct args *args)
{
    struct send_object *sender = self;
    int32_t channel = args_whole(args, "the channel", 0, INT32_MAX);
    struct typed_data content;
    void *bytes = args_data(args, MAX_CUE_BYTES, &content);
    if (args_end(args) &&
        !source_send_cue(sender->source, offset_frames(sender), channel, &content))
        args_fail(args, "a stream message needs a stream; expected 'start' first");
    free(bytes);
}

static void reset(void *self, struct args *args)
{
    struct send_object *sender = self;
    if (args_end(args)) source_reset(sender->source);
}

static void set_gate(void *self, struct args *args)
{
    struct send_object *sender = self;
    struct source_settings settings = sender->settings;
    settings.gated = !args_accept(args, "off");
    if (settings.gated) {
        settings.gate_threshold_db = args_number(args, "the threshold", QUIETEST_GATE_DB, 0);
        settings.gate_hold_ms = args_number(args, "the hold time", 0, MAX_INTERVAL_MS);
    }
    if (!args_end(args)) return;
    sender->settings = settings;
    source_configure(sender->source, &settings);
}

static void set_protocol(void *self, struct args *args)
{
    static const char *const NAMES[DIALECT_COUNT + 1] = {
        [DIALECT_AOO] = "aoo",   [DIALECT_AUTO] = "auto", [DIALECT_AOO2] = "aoo2",
        [DIALECT_AOO1] = "aoo1", [DIALECT_RTP] = "rtp",
    };
    struct send_object *sender = self;
    enum dialect_id dialect = (enum dialect_id)args_choice(args, "the protocol", NAMES);
    if (args_end(args)) sender->object.hosts.dialect = dialect;
}

#define SINK "<host> <port> <id|*>"
#define FIELD(name, least, most) SETTING(struct send_object, name, least, most)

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
    {"auto_invite", "0|1", method_set_flag, FIELD(auto_invite, 0, 1)},
    {"protocol", "auto|aoo|aoo2|aoo1|rtp", .run = set_protocol},

    {"start", "[<type> <number> ...]", .run = start},
    {"stop", "", .run = stop},
    {"list", "<channel> <type> <number> ...", .run = send_cue},
    {"gate", "<dBFS> <hold ms> | off", .run = set_gate},
    {"status", "", .run = tell_status},
    {"reset", "", .run = reset},

    {"format", "pcm|opus|null [channels] [block size] [rate] [bytes | audio|voip|lowdelay]",
     .run = send_object_set_format},
    {"codec_set", "bitrate|complexity|signal <value>", .run = send_object_set_codec},
    {"codec_get", "bitrate|complexity|signal", .run = send_object_get_codec},

    {"resend", "<ms>", method_set_number, FIELD(history_ms, 0, MAX_HISTORY_MS)},
    {"fec", "<percent>", method_set_number, FIELD(fec_percent, 0, MAX_FEC_PERCENT)},
    {"adapt", "0|1", method_set_flag, FIELD(adapt, 0, 1)},
    {"redundancy", "<count>", method_clip_whole, FIELD(redundancy, 1, MAX_REDUNDANCY)},
    {"stream_time", "<ms>", method_set_number, FIELD(stamp_ms, 0, MAX_INTERVAL_MS)},
    {"buffersize", "<ms>", method_set_number, FIELD(queue_ms, 0, MAX_LATENCY_MS)},
    SHARED_SETTINGS(struct send_object, MIN_SOURCE_PACKET_BYTES),
    {0},
};
