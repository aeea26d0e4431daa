#include "pd/rtp/sideline.h"

#include "node/host.h"
#include "wire/rtp/text.h"

#include <errno.h>

/* With a marker, these would be taken for RTCP (RFC 5761). */
enum { FIRST_RTCP_TYPE = 64 };

static bool is_current(const struct sideline *sideline, const struct object *object, int port)
{
    const struct binding *binding = &object->binding;
    bool is_same = port == sideline->port && binding->interface == sideline->interface &&
                   object->admission.revision == sideline->admission_revision &&
                   binding->group_count == sideline->group_count;
    for (int i = 0; is_same && i < binding->group_count; i++)
        is_same = address_equal(&binding->groups[i], &sideline->groups[i]);
    return is_same;
}

void sideline_follow(struct sideline *sideline, struct object *object)
{
    const struct binding *binding = &object->binding;
    const int port = binding->node ? node_port(binding->node) : 0;
    struct problem problem;
    if (rtcp_port_take_problem(sideline->rtcp, &problem))
        post_error(&object->pd, "RTCP: %s", problem.text);
    if (is_current(sideline, object, port)) return;

    struct rtcp_port *rtcp =
        port ? rtcp_port_open(port, binding->group_count > 0, binding->local_endpoint,
                              &object->admission, &problem)
             : NULL;
    if (rtcp) rtcp_port_join(rtcp, object_interface(object), binding->groups, binding->group_count);

    /* Whoever has left the port to the system has not asked for the next one either. */
    if (!rtcp && port && port == binding->port && port != sideline->port)
        post_error(&object->pd, "%s; RTP goes on, with RTCP on port %d only", problem.text, port);
    rtcp_port_close(sideline->rtcp);
    *sideline = (struct sideline){rtcp, port, object->admission.revision, binding->interface,
                                  .group_count = binding->group_count};
    memcpy(sideline->groups, binding->groups, sizeof sideline->groups);
}

void sideline_close(struct sideline *sideline)
{
    rtcp_port_close(sideline->rtcp);
    *sideline = (struct sideline){0};
}

void object_configure_rtp(struct object *object, const struct rtp_setting *setting)
{
    if (!gateway_configure_adapter(object->binding.local_endpoint, DIALECT_RTP, setting,
                                   sizeof *setting))
        post_error(&object->pd, "out of memory");
    binding_wake(&object->binding);
}

const char *object_interface(const struct object *object)
{
    return object->binding.interface ? object->binding.interface->s_name : NULL;
}

int args_payload_type(struct args *args)
{
    const double type = args_peek_number(args);
    if (!(type >= FIRST_RTCP_TYPE && type < RTP_FIRST_DYNAMIC_TYPE))
        return args_whole(args, "the payload type", 0, RTP_LAST_TYPE);
    args_reject(args, "the payload type", "0 to 63 or 96 to 127");
    return RTP_ANY_TYPE;
}

struct rtp_payload args_payload(struct args *args)
{
    enum { L16, L24, OPUS };
    static const char *const NAMES[] = {[L16] = "L16", [L24] = "L24", [OPUS] = "opus", NULL};
    const int choice = args_choice(args, "the encoding", NAMES);
    struct rtp_payload payload = rtp_opus_payload(RTP_ANY_TYPE, RTP_OPUS_CHANNELS);
    if (choice != OPUS) {
        payload.codec = CODEC_PCM;
        payload.encoding = choice == L16 ? PCM_INT16 : PCM_INT24;
        payload.rate_hz = args_whole(args, "the rate", MIN_RATE_HZ, MAX_RATE_HZ);
        payload.channels = args_whole(args, "the channel count", 1, RTP_MAX_CHANNELS);
    } else if (args_remain(args)) {
        if (args_peek_number(args) == RTP_OPUS_RATE_HZ)
            args_whole(args, "the rate", MIN_RATE_HZ, MAX_RATE_HZ);
        else
            args_reject(args, "the rate", "48000, which Opus has in RTP whatever the sender's is");
        payload.channels = args_whole(args, "the channel count", 1, RTP_OPUS_CHANNELS);
    }
    if (args_remain(args)) payload.type = args_payload_type(args);
    return payload;
}

void args_stream_name(struct args *args, char *name, size_t capacity)
{
    char words[MAXPDSTRING] = "";
    args_words(args, "a part of the name", words);
    if (!text_copy(text_of(words), name, capacity))
        args_fail(args, "the name is too long; expected %d bytes at most", (int)capacity - 1);
}

/* Only regular files: opening a pipe would hold up the audio for ever. */
FILE *args_open_file(struct args *args, const struct object *object, const char *name,
                     const char *mode)
{
    char path[MAXPDSTRING];
    canvas_makefilename(object->canvas, name, path, MAXPDSTRING);
    const bool is_special = file_kind_of(path) == FILE_IS_OTHER;
    FILE *file = is_special ? NULL : sys_fopen(path, mode);
    if (!file) args_fail(args, "%s: %s", path, is_special ? "not a regular file" : strerror(errno));
    return file;
}
