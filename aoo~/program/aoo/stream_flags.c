#include "program/aoo/stream_flags.h"

#include "program/aoo/json.h"
#include "program/aoo/report.h"

#include <stdio.h>
#include <string.h>

#define FIELD(name) offsetof(struct stream_flags, name)

static const struct format_choice CHOICES[] = {
    {"pcm16", {.codec = AOOT_CODEC_PCM, .sample_bytes = 2}},
    {"pcm24", {.codec = AOOT_CODEC_PCM, .sample_bytes = 3}},
    {"float32", {.codec = AOOT_CODEC_PCM, .sample_bytes = 4}},
    {"float64", {.codec = AOOT_CODEC_PCM, .sample_bytes = 8}},
    {"opus", {.codec = AOOT_CODEC_OPUS, .opus_application = AOOT_OPUS_AUDIO}},
    {"opus-voip", {.codec = AOOT_CODEC_OPUS, .opus_application = AOOT_OPUS_VOIP}},
    {"opus-lowdelay", {.codec = AOOT_CODEC_OPUS, .opus_application = AOOT_OPUS_LOW_DELAY}},
    {0},
};

static bool parse_format(const char *text, void *field)
{
    for (const struct format_choice *choice = CHOICES; choice->name; choice++) {
        if (strcmp(text, choice->name) != 0) continue;
        *(struct format_choice *)field = *choice;
        return true;
    }
    return false;
}

const struct flag FORMAT_FLAGS[] = {
    {"--format", "NAME", "pcm16, pcm24, float32, float64, opus, opus-voip or\nopus-lowdelay",
     .type = FLAG_CUSTOM, FIELD(choice), .parse = parse_format,
     .choices = "pcm16, pcm24, float32, float64, opus, opus-voip or opus-lowdelay"},
    {"--block", "FRAMES", "what is encoded at once (64; Opus: 480)", .type = FLAG_INTEGER,
     FIELD(block_frames), 1, AOOT_MAX_BLOCK_FRAMES},
    {"--stream-rate", "HZ", "resample to this rate before sending", .type = FLAG_INTEGER,
     FIELD(rate_hz), AOOT_MIN_RATE_HZ, AOOT_MAX_RATE_HZ},
    {"--bitrate", "KBITS", "of Opus, for all channels together (112 a channel)",
     .type = FLAG_NUMBER, FIELD(kbits), 1, 130000},
    {0},
};

const struct flag REPAIR_FLAGS[] = {
    {"--fec", "PERCENT", "add repair packets worth this share of the audio (0)",
     .type = FLAG_NUMBER, FIELD(fec_percent), 0, 400},
    {"--redundancy", "N", "send each packet so many times (1)", .type = FLAG_INTEGER,
     FIELD(redundancy), 1, 16},
    {"--adapt", NULL, "send each sink only as much as its path carries", .type = FLAG_SWITCH,
     FIELD(adapts)},
    {0},
};

static bool set_unless_zero(aoot_object *source, int option, double value, const char *flag)
{
    return value == 0 || report_unless_ok(aoot_set(source, option, value), flag);
}

bool stream_flags_check(const struct stream_flags *flags)
{
    return flags->kbits == 0 || flags->choice.format.codec == AOOT_CODEC_OPUS ||
           report_error("--bitrate needs --format opus");
}

bool stream_flags_apply(const struct stream_flags *flags, aoot_object *source, int sample_bytes)
{
    aoot_format format = flags->choice.format;
    if (!flags->choice.name) format.sample_bytes = sample_bytes;
    format.block_frames = flags->block_frames;
    format.rate_hz = flags->rate_hz;
    return stream_flags_check(flags) &&
           report_unless_ok(aoot_source_set_format(source, &format), "--format") &&
           set_unless_zero(source, AOOT_OPTION_OPUS_KBITS, flags->kbits, "--bitrate") &&
           set_unless_zero(source, AOOT_OPTION_FEC_PERCENT, flags->fec_percent, "--fec") &&
           set_unless_zero(source, AOOT_OPTION_REDUNDANCY, flags->redundancy, "--redundancy") &&
           set_unless_zero(source, AOOT_OPTION_ADAPT, flags->adapts, "--adapt");
}

const char *stream_format_name(const aoot_format *format)
{
    if (format->codec == AOOT_CODEC_OPUS) return "opus";
    if (format->codec != AOOT_CODEC_PCM) return "null";
    for (const struct format_choice *choice = CHOICES; choice->name; choice++)
        if (choice->format.sample_bytes == format->sample_bytes) return choice->name;
    return "pcm8";
}

struct printed stream_format_text(const aoot_format *format)
{
    struct printed out;
    snprintf(out.text, sizeof out.text, "%s, %d %s at %d Hz", stream_format_name(format),
             (int)format->channels, format->channels == 1 ? "channel" : "channels",
             (int)format->rate_hz);
    return out;
}

void stream_format_json(const aoot_format *format)
{
    json_text("format", stream_format_name(format));
    json_number("channels", format->channels);
    json_number("rate_hz", format->rate_hz);
}
