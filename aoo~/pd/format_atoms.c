#include "pd/format_atoms.h"

const char *const CODEC_NAMES[] = {
    [AOOT_CODEC_PCM] = "pcm",
    [AOOT_CODEC_OPUS] = "opus",
    [AOOT_CODEC_NULL] = "null",
    NULL,
};

const char *const OPUS_SIGNAL_NAMES[] = {
    [AOOT_SIGNAL_AUTO] = "auto",
    [AOOT_SIGNAL_VOICE] = "voice",
    [AOOT_SIGNAL_MUSIC] = "music",
    NULL,
};

static const char *const APPLICATION_NAMES[] = {
    [AOOT_OPUS_AUDIO] = "audio",
    [AOOT_OPUS_VOIP] = "voip",
    [AOOT_OPUS_LOW_DELAY] = "lowdelay",
    NULL,
};

/* False if the next argument is omitted, or `_`. */
static bool is_given(struct args *args)
{
    return args_remain(args) && !args_accept(args, "_");
}

static int take_sample_bytes(struct args *args)
{
    const double bytes = args_peek_number(args);
    if (bytes == 1 || bytes == 2 || bytes == 3 || bytes == 4 || bytes == 8)
        return args_whole(args, "the sample size", 1, 8);
    args_reject(args, "the sample size", "1, 2, 3, 4 or 8 bytes");
    return 0;
}

aoot_format args_format(struct args *args)
{
    aoot_format format = {.codec = args_choice(args, "the codec", CODEC_NAMES)};
    if (is_given(args))
        format.channels = args_whole(args, "the channel count", 1, AOOT_MAX_CHANNELS);
    if (is_given(args))
        format.block_frames = args_whole(args, "the block size", 1, AOOT_MAX_BLOCK_FRAMES);
    if (is_given(args))
        format.rate_hz = args_whole(args, "the rate", AOOT_MIN_RATE_HZ, AOOT_MAX_RATE_HZ);
    if (format.codec == AOOT_CODEC_PCM && is_given(args))
        format.sample_bytes = take_sample_bytes(args);
    if (format.codec == AOOT_CODEC_OPUS && is_given(args))
        format.opus_application = args_choice(args, "the application", APPLICATION_NAMES);
    return format;
}

void output_add_format(struct output *output, const aoot_format *format)
{
    output_add_word(output, CODEC_NAMES[format->codec]);
    output_add_number(output, format->channels);
    output_add_number(output, format->block_frames);
    output_add_number(output, format->rate_hz);
    if (format->codec == AOOT_CODEC_PCM) output_add_number(output, format->sample_bytes);
    if (format->codec == AOOT_CODEC_OPUS)
        output_add_word(output, APPLICATION_NAMES[format->opus_application]);
}
