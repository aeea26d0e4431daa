#include "pd/format_atoms.h"

#include "base/bounds.h"

enum { DEFAULT_BLOCK_FRAMES = 64, OPUS_BLOCK_FRAMES = 480, OPUS_RATE_HZ = 48000 };

const char *const OPUS_CONTENT_NAMES[] = {
    [OPUS_CONTENT_AUTO] = "auto",
    [OPUS_CONTENT_VOICE] = "voice",
    [OPUS_CONTENT_MUSIC] = "music",
    NULL,
};

static const char *const MODE_NAMES[] = {
    [OPUS_MODE_AUDIO] = "audio",
    [OPUS_MODE_VOIP] = "voip",
    [OPUS_MODE_LOW_DELAY] = "lowdelay",
    NULL,
};

struct format_wish format_wish_default(enum codec codec)
{
    return (struct format_wish){{
        .codec = codec,
        .channels = codec == CODEC_NULL ? 1 : 0,
        .rate_hz = codec == CODEC_OPUS ? OPUS_RATE_HZ : 0,
        .block_frames = codec == CODEC_OPUS ? OPUS_BLOCK_FRAMES : DEFAULT_BLOCK_FRAMES,
        .encoding = PCM_FLOAT32,
        .mode = OPUS_MODE_AUDIO,
        .tuning = {BITRATE_AUTO, DEFAULT_COMPLEXITY, OPUS_CONTENT_AUTO},
    }};
}

struct format format_wish_resolve(const struct format_wish *wish, int channels, int rate_hz)
{
    struct format format = wish->format;
    if (format.channels == 0) format.channels = channels;
    if (format.rate_hz == 0) format.rate_hz = rate_hz;
    if (format.codec == CODEC_OPUS) format_fit(&format);
    return format;
}

/* False if the next argument is omitted, or `_`. */
static bool is_given(struct args *args)
{
    return args_remain(args) && !args_accept(args, "_");
}

static enum codec take_codec(struct args *args)
{
    enum codec codec = CODEC_PCM;
    const char *name = args_peek_word(args);
    if (name && codec_from_name(name, &codec))
        args_accept(args, name);
    else
        args_reject(args, "the codec", "pcm, opus or null");
    return codec;
}

static enum pcm_encoding take_encoding(struct args *args)
{
    double bytes = args_peek_number(args);
    if (bytes != 1 && bytes != 2 && bytes != 3 && bytes != 4 && bytes != 8) {
        args_reject(args, "the sample size", "1, 2, 3, 4 or 8 bytes");
        return PCM_FLOAT32;
    }
    switch (args_whole(args, "the sample size", 1, 8)) {
    case 3: return PCM_INT24;
    case 4: return PCM_FLOAT32;
    case 8: return PCM_FLOAT64;
    default: return PCM_INT16;
    }
}

struct format_wish args_format(struct args *args)
{
    struct format_wish wish = format_wish_default(take_codec(args));
    struct format *format = &wish.format;

    if (is_given(args)) format->channels = args_whole(args, "the channel count", 1, MAX_CHANNELS);
    if (is_given(args))
        format->block_frames = args_whole(args, "the block size", 1, MAX_BLOCK_FRAMES);
    if (is_given(args)) format->rate_hz = args_whole(args, "the rate", MIN_RATE_HZ, MAX_RATE_HZ);
    if (format->codec == CODEC_PCM && is_given(args)) {
        format->prefers_8_bits = args_peek_number(args) == 1;
        format->encoding = take_encoding(args);
    }
    if (format->codec == CODEC_OPUS && is_given(args))
        format->mode = (enum opus_mode)args_choice(args, "the application", MODE_NAMES);
    return wish;
}

void output_add_format(struct output *output, const struct format *format)
{
    output_add_word(output, codec_name(format->codec));
    output_add_number(output, format->channels);
    output_add_number(output, format->block_frames);
    output_add_number(output, format->rate_hz);
    if (format->codec == CODEC_PCM)
        output_add_number(output, format->prefers_8_bits ? 1 : pcm_sample_bytes(format->encoding));
    if (format->codec == CODEC_OPUS) output_add_word(output, MODE_NAMES[format->mode]);
}
