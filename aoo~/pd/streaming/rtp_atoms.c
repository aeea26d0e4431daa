#include "pd/streaming/rtp_atoms.h"

#include "pd/platform.h"

#include <errno.h>
#include <string.h>

/* The types between the first two would read as RTCP (RFC 5761). */
enum { FIRST_RTCP_TYPE = 64, FIRST_DYNAMIC_TYPE = 96, LAST_TYPE = 127 };
enum { MAX_PCM_CHANNELS = 64, MAX_OPUS_CHANNELS = 2, OPUS_RATE_HZ = 48000 };

enum { L16, L24, OPUS };
static const char *const ENCODING_NAMES[] = {[L16] = "L16", [L24] = "L24", [OPUS] = "opus", NULL};

int args_payload_type(struct args *args)
{
    const double type = args_peek_number(args);
    if (!(type >= FIRST_RTCP_TYPE && type < FIRST_DYNAMIC_TYPE))
        return args_whole(args, "the payload type", 0, LAST_TYPE);
    args_reject(args, "the payload type", "0 to 63 or 96 to 127");
    return AOOT_AUTO;
}

aoot_format args_rtp_format(struct args *args)
{
    const int encoding = args_choice(args, "the encoding", ENCODING_NAMES);
    const bool is_opus = encoding == OPUS;
    aoot_format format = {.codec = is_opus ? AOOT_CODEC_OPUS : AOOT_CODEC_PCM};
    if (is_opus && !args_remain(args)) return format;

    if (!is_opus) format.sample_bytes = encoding == L16 ? 2 : 3;
    if (is_opus && args_peek_number(args) != OPUS_RATE_HZ)
        args_reject(args, "the rate", "48000, which Opus has in RTP whatever the sender's is");
    format.rate_hz = args_whole(args, "the rate", AOOT_MIN_RATE_HZ, AOOT_MAX_RATE_HZ);
    format.channels =
        args_whole(args, "the channel count", 1, is_opus ? MAX_OPUS_CHANNELS : MAX_PCM_CHANNELS);
    return format;
}

void output_add_rtp_format(struct output *output, const aoot_format *format)
{
    const int encoding = format->codec == AOOT_CODEC_OPUS ? OPUS
                         : format->sample_bytes == 2      ? L16
                                                          : L24;
    output_add_word(output, format->channels ? ENCODING_NAMES[encoding] : "other");
    output_add_number(output, format->rate_hz);
    output_add_number(output, format->channels);
}

/* Only regular files: opening a pipe would hold up the audio for ever. */
FILE *args_open_file(struct args *args, const struct stream_object *object, const char *name,
                     const char *mode)
{
    char path[MAXPDSTRING];
    canvas_makefilename(object->base.canvas, name, path, MAXPDSTRING);
    const bool is_special = file_kind_of(path) == FILE_IS_OTHER;
    FILE *file = is_special ? NULL : sys_fopen(path, mode);
    if (!file) args_fail(args, "%s: %s", path, is_special ? "not a regular file" : strerror(errno));
    return file;
}
