/* How the sender packs RTP, and the three ways in which it tells others of that: SDP, SAP, RTSP. */
#include "pd/streaming/endpoint_atoms.h"
#include "pd/streaming/rtp_atoms.h"
#include "send_object.h"

#include <errno.h>
#include <string.h>

enum { SDP_TEXT_BYTES = 4097 };

static void set_packet_time(void *self, struct args *args)
{
    struct stream_object *object = self;
    method_set_option(object, args,
                      args_option_number(args, "the time", object->api, args->method->option));
}

static void set_payload_type(void *self, struct args *args)
{
    method_set_option(self, args, args_accept(args, "auto") ? AOOT_AUTO : args_payload_type(args));
}

/* For a call that is about the first RTP sink. */
static bool check_first_sink(struct args *args, aoot_result result)
{
    if (result == AOOT_ERROR_ENDPOINT)
        args_fail(args, "%s; expected 'protocol rtp' and 'add <host> <port>' first",
                  aoot_error_message());
    return args_check(args, result);
}

static void write_sdp(void *self, struct args *args)
{
    struct stream_object *object = self;
    const char *name = args_symbol(args, "the file")->s_name;
    const bool names_sink = args_remain(args);
    const aoot_endpoint sink = names_sink ? args_endpoint(args, object) : (aoot_endpoint){0};
    if (!args_end(args)) return;

    char text[SDP_TEXT_BYTES];
    const aoot_result result =
        aoot_source_get_sdp(object->api, names_sink ? &sink : NULL, text, sizeof text);
    if (!(names_sink ? args_check : check_first_sink)(args, result)) return;
    FILE *file = args_open_file(args, object, name, "wb");
    if (!file) return;
    if (fputs(text, file) < 0 || fflush(file) != 0)
        args_fail(args, "%s: %s", name, strerror(errno));
    sys_fclose(file);
}

static void announce(void *self, struct args *args)
{
    struct stream_object *object = self;
    char name[MAXPDSTRING] = "";
    args_words(args, "a part of the name", name);
    if (args_end(args)) check_first_sink(args, aoot_source_announce_sap(object->api, name));
}

static void serve(void *self, struct args *args)
{
    struct stream_object *object = self;
    const int port = args_remain(args) ? args_whole(args, "the port", 1, MAX_PORT) : 0;
    char name[MAXPDSTRING] = "";
    args_words(args, "a part of the name", name);
    if (port && !*name) args_reject(args, "the name", "a word for the end of the URL");
    if (args_end(args)) args_check(args, aoot_source_serve_rtsp(object->api, port, name));
}

const struct method SEND_OBJECT_RTP_METHODS[] = {
    {"packet_time", "<ms>", set_packet_time, .option = AOOT_OPTION_RTP_PACKET_MS},
    {"payload_type", "<type> | auto", set_payload_type, .option = AOOT_OPTION_RTP_PAYLOAD_TYPE},
    {"sdp", "<file> [<host> <port>]", write_sdp, .trait = METHOD_KEEPS_TURN},
    {"sap", "[name]", announce, .trait = METHOD_KEEPS_TURN},
    {"rtsp", "[<port> <name>]", .run = serve},
    {0},
};
