/* The four ways in which the receiver learns of an RTP stream: by hand, SDP, SAP and RTSP. */
#include "pd/streaming/rtp_atoms.h"
#include "receive_object.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static void set_by_hand(void *self, struct args *args)
{
    struct stream_object *object = self;
    const bool is_on = !args_accept(args, "off");
    const aoot_format format = is_on ? args_rtp_format(args) : (aoot_format){0};
    const int type = is_on && args_remain(args) ? args_payload_type(args) : AOOT_AUTO;
    if (args_end(args))
        args_check(args, aoot_sink_receive_rtp(object->api, is_on ? &format : NULL, type));
}

static void read_sdp(void *self, struct args *args)
{
    struct stream_object *object = self;
    const char *name = args_symbol(args, "the file")->s_name;
    FILE *file = args_end(args) ? args_open_file(args, object, name, "rb") : NULL;
    if (!file) return;

    /* One byte more shows the library that a file is too long. */
    char *text = malloc(AOOT_MAX_SDP_BYTES + 1);
    const size_t size = text ? fread(text, 1, AOOT_MAX_SDP_BYTES + 1, file) : 0;
    if (!text || ferror(file)) {
        args_fail(args, "%s: %s", name, strerror(errno));
    } else {
        const aoot_result result = aoot_sink_receive_sdp(object->api, text, size);
        const bool is_about_file = result != AOOT_OK && result != AOOT_ERROR_STATE;
        if (is_about_file) args_fail(args, "%s: %s", name, aoot_error_message());
        args_check(args, result);
    }
    free(text);
    sys_fclose(file);
}

static void list_announced(void *self, struct args *args)
{
    struct stream_object *object = self;
    object->answers_with_events =
        args_end(args) && args_check(args, aoot_sink_discover_sap(object->api));
}

static void pick_announced(void *self, struct args *args)
{
    struct stream_object *object = self;
    char name[MAXPDSTRING] = "";
    args_words(args, "a part of the name", name);
    if (!*name) args_reject(args, "the name", "one that 'sap_list' shows");
    if (args_end(args)) args_check(args, aoot_sink_receive_sap(object->api, name));
}

static void open_url(void *self, struct args *args)
{
    struct stream_object *object = self;
    const char *url = args_symbol(args, "the URL")->s_name;
    if (args_end(args)) args_check(args, aoot_sink_receive_rtsp(object->api, url));
}

const struct method RECEIVE_OBJECT_RTP_METHODS[] = {
    {"rtp", "L16|L24|opus <rate> <channels> [payload type] | opus | off", .run = set_by_hand},
    {"sdp", "<file>", .run = read_sdp},
    {"sap_list", "", .run = list_announced},
    {"sap", "<name>", .run = pick_announced},
    {"rtsp", "<URL>", .run = open_url},
    {0},
};
