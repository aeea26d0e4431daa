#include "pd/streaming/shared_methods.h"

#include "pd/streaming/event_output.h"
#include "pd/streaming/port_request.h"

static aoot_object *api_of(void *self)
{
    return ((struct stream_object *)self)->api;
}

void method_set_option(struct stream_object *object, struct args *args, double value)
{
    if (args_end(args)) args_check(args, aoot_set(object->api, args->method->option, value));
}

void method_set_flag(void *self, struct args *args)
{
    method_set_option(self, args, args_flag(args, "the value"));
}

void method_set_number(void *self, struct args *args)
{
    method_set_option(self, args,
                      args_option_number(args, "the value", api_of(self), args->method->option));
}

static void set_whole(void *self, struct args *args, const char *what)
{
    method_set_option(self, args,
                      args_option_whole(args, what, api_of(self), args->method->option));
}

void method_set_whole(void *self, struct args *args)
{
    set_whole(self, args, "the value");
}

static void set_clipped(void *self, struct args *args, bool is_whole)
{
    double least = 0, most = 0;
    aoot_get_range(api_of(self), args->method->option, &least, &most);
    method_set_option(self, args, args_clipped(args, least, most, is_whole));
}

static void clip_number(void *self, struct args *args)
{
    set_clipped(self, args, false);
}

void method_clip_whole(void *self, struct args *args)
{
    set_clipped(self, args, true);
}

static void set_resampler(void *self, struct args *args)
{
    static const char *const NAMES[] = {
        [AOOT_RESAMPLER_HOLD] = "hold",
        [AOOT_RESAMPLER_LINEAR] = "linear",
        [AOOT_RESAMPLER_CUBIC] = "cubic",
        [AOOT_RESAMPLER_SINC] = "sinc",
        NULL,
    };
    method_set_option(self, args, args_choice(args, "the method", NAMES));
}

static void set_ttl(void *self, struct args *args)
{
    set_whole(self, args, "the hop count");
}

static void set_dscp(void *self, struct args *args)
{
    set_whole(self, args, "the class");
}

static void move(void *self, struct args *args, int port, int32_t id)
{
    if (args_end(args)) args_check(args, port_request(self, port, id));
}

static void set_port(void *self, struct args *args)
{
    move(self, args, args_whole(args, "the port", 0, MAX_PORT), AOOT_KEEP);
}

static void set_id(void *self, struct args *args)
{
    move(self, args, AOOT_KEEP, args_whole(args, "the id", 0, MAX_ID));
}

static void set_port_and_id(void *self, struct args *args)
{
    const int port = args_remain(args) ? args_whole(args, "the port", 0, MAX_PORT) : 0;
    const int32_t id = args_remain(args) ? args_whole(args, "the id", 0, MAX_ID) : 0;
    move(self, args, port, id);
}

static void set_interface(void *self, struct args *args)
{
    const char *name = args_remain(args) ? args_symbol(args, "the interface")->s_name : NULL;
    if (args_end(args)) args_check(args, aoot_set_interface(api_of(self), name));
}

/* For a call whose arguments only the library can judge. */
static void check_with_usage(struct args *args, aoot_result result)
{
    if (result == AOOT_ERROR_ARGUMENT) args_fail_with_usage(args, aoot_error_message());
    args_check(args, result);
}

static const char *take_word(struct args *args, const char *what, const char *expected)
{
    const char *word = args_peek_word(args);
    if (word)
        args_accept(args, word);
    else
        args_reject(args, what, expected);
    return word;
}

static const char *take_group(struct args *args)
{
    return take_word(args, "the group", "a multicast address, such as 239.1.2.3 or ff15::1");
}

static void join(void *self, struct args *args)
{
    const char *group = take_group(args);
    if (args_end(args)) check_with_usage(args, aoot_join_multicast(api_of(self), group));
}

static void leave(void *self, struct args *args)
{
    const char *group = args_remain(args) ? take_group(args) : NULL;
    if (args_end(args)) check_with_usage(args, aoot_leave_multicast(api_of(self), group));
}

static void allow(void *self, struct args *args)
{
    const char *subnets[AOOT_MAX_SUBNETS];
    int count = 0;
    while (args_remain(args) && count < AOOT_MAX_SUBNETS)
        subnets[count++] = take_word(args, "each argument",
                                     "an address or subnet, such as 192.168.1.0/24 or fd00::/8");
    if (args_remain(args)) args_fail(args, "too many; expected %d at most", AOOT_MAX_SUBNETS);
    if (args_end(args)) check_with_usage(args, aoot_allow(api_of(self), subnets, count));
}

static void announce(void *self, struct args *args)
{
    char name[MAXPDSTRING] = "";
    args_words(args, "a part of the name", name);
    if (args_end(args)) args_check(args, aoot_announce(api_of(self), name));
}

static void discover(void *self, struct args *args)
{
    if (args_end(args)) args_check(args, aoot_discover(api_of(self)));
}

static void set_key(void *self, struct args *args)
{
    char text[MAXPDSTRING] = "";
    args_check(args, aoot_set_key(api_of(self), args_passphrase(args, text)));
}

static void answer_option(struct stream_object *object, const char *selector, int option)
{
    signal_object_answer(&object->base,
                         output_of_number(selector, stream_object_get(object, option)));
}

static void tell_option(void *self, struct args *args)
{
    if (args_end(args)) answer_option(self, args->method->name, args->method->option);
}

static void tell_stats(void *self, struct args *args)
{
    if (args_end(args) && args_check(args, aoot_request_stats(api_of(self))))
        answer_option(self, "malformed", AOOT_OPTION_MALFORMED_PACKETS);
}

/* The causes of silence that lie in Pd are told here; the library knows the others. */
void method_tell_status(void *self, struct args *args)
{
    if (!args_end(args)) return;
    struct stream_object *object = self;
    struct signal_object *base = &object->base;
    const char *cause = "dsp_off", *sentence = NULL;
    if (!pd_getdspstate()) {
        sentence = "DSP is off";
    } else if (*base->signal_fault) {
        cause = "bad_signal";
        sentence = base->signal_fault;
    } else if (!dsp_timing_is_running(&base->timing)) {
        sentence = "DSP is off in its subpatch; see the [switch~] there";
    }
    if (sentence) signal_object_answer(base, event_output_status(object, cause, sentence, NULL));
    args_check(args, aoot_request_status(object->api, !sentence));
    object->answers_with_events = stream_object_get(object, AOOT_OPTION_PORT) == 0;
}

const struct method SHARED_OPTION_METHODS[] = {
    {"packetsize", "<bytes>", method_clip_whole, .option = AOOT_OPTION_PACKET_BYTES},
    {"ping", "<ms>", method_set_number, .option = AOOT_OPTION_PING_MS},
    {"resample_method", "hold|linear|cubic|sinc", set_resampler, .option = AOOT_OPTION_RESAMPLER},
    {"dynamic_resampling", "0|1", method_set_flag, .option = AOOT_OPTION_DYNAMIC_RESAMPLING},
    {"dll_bandwidth", "<Hz>", clip_number, .option = AOOT_OPTION_DLL_BANDWIDTH_HZ},
    {"dll_bandwith", "<Hz>", clip_number, METHOD_UNLISTED, .option = AOOT_OPTION_DLL_BANDWIDTH_HZ},
    {0},
};

const struct method SHARED_METHODS[] = {
    {"port", "<port>", .run = set_port},
    {"id", "<id>", .run = set_id},
    {"set", "[port] [id]", .run = set_port_and_id},
    {"real_port", "", tell_option, .option = AOOT_OPTION_PORT},
    {"ttl", "<hops>", set_ttl, .option = AOOT_OPTION_TTL},
    {"dscp", "<class>", set_dscp, .option = AOOT_OPTION_DSCP},
    {"interface", "[name or address]", .run = set_interface},
    {"join", "<group address>", .run = join},
    {"leave", "[group address]", .run = leave},
    {"announce", "[name]", .run = announce},
    {"discover", "", .run = discover},
    {"key", "[passphrase]", .run = set_key},
    {"allow", "[address or subnet] ...", .run = allow},
    {"real_samplerate", "", tell_option, .option = AOOT_OPTION_MEASURED_RATE_HZ},
    {"stats", "", .run = tell_stats},
    {"binary", "0|1", method_set_flag, .option = AOOT_OPTION_BINARY},
    {0},
};
