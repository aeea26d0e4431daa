#include "api/format.h"

#include "api/error.h"

/* One of Pd's ticks; and 10 ms, at the rate that Opus works at. */
enum { DEFAULT_BLOCK_FRAMES = 64, OPUS_BLOCK_FRAMES = 480, OPUS_RATE_HZ = 48000 };

struct format_request format_request_default(enum codec codec)
{
    return (struct format_request){{
        .codec = codec,
        .channels = codec == CODEC_NULL ? 1 : 0,
        .rate_hz = codec == CODEC_OPUS ? OPUS_RATE_HZ : 0,
        .block_frames = codec == CODEC_OPUS ? OPUS_BLOCK_FRAMES : DEFAULT_BLOCK_FRAMES,
        .encoding = PCM_FLOAT32,
        .mode = OPUS_MODE_AUDIO,
        .tuning = {BITRATE_AUTO, DEFAULT_COMPLEXITY, OPUS_CONTENT_AUTO},
    }};
}

struct format format_request_resolve(const struct format_request *request, int channels,
                                     int rate_hz)
{
    struct format format = request->format;
    if (format.channels == 0) format.channels = channels;
    if (format.rate_hz == 0) format.rate_hz = rate_hz;
    if (format.codec == CODEC_OPUS) format_fit(&format);
    return format;
}

void format_apply(struct source *source, struct format *current, const struct format *format)
{
    if (!format_equal(format, current))
        source_set_format(source, format);
    else if (format->codec == CODEC_OPUS)
        source_tune(source, format->tuning);
    *current = *format;
}

static aoot_result take_sample_bytes(int bytes, struct format *format)
{
    format->prefers_8_bits = bytes == 1;
    switch (bytes) {
    case 1:
    case 2: format->encoding = PCM_INT16; return AOOT_OK;
    case 3: format->encoding = PCM_INT24; return AOOT_OK;
    case 0:
    case 4: format->encoding = PCM_FLOAT32; return AOOT_OK;
    case 8: format->encoding = PCM_FLOAT64; return AOOT_OK;
    default:
        return error_set(AOOT_ERROR_FORMAT, "the sample size is %d; expected 1, 2, 3, 4 or 8 bytes",
                         bytes);
    }
}

aoot_result format_request_from_public(const aoot_format *given, struct format_request *request)
{
    if (given->codec < AOOT_CODEC_PCM || given->codec > AOOT_CODEC_NULL)
        return error_set(AOOT_ERROR_FORMAT, UNKNOWN_CODEC_PROBLEM);
    if (given->channels < 0 || given->block_frames < 0 || given->rate_hz < 0)
        return error_set(AOOT_ERROR_FORMAT, "no number of a format can be negative");
    *request = format_request_default((enum codec)given->codec);
    struct format *format = &request->format;
    if (given->channels) format->channels = given->channels;
    if (given->block_frames) format->block_frames = given->block_frames;
    if (given->rate_hz) format->rate_hz = given->rate_hz;
    if (given->codec == AOOT_CODEC_PCM) return take_sample_bytes(given->sample_bytes, format);
    if (given->codec != AOOT_CODEC_OPUS) return AOOT_OK;

    format->mode = (enum opus_mode)given->opus_application;
    const aoot_result result = error_check_range(given->opus_application, "the Opus application",
                                                 AOOT_OPUS_AUDIO, AOOT_OPUS_LOW_DELAY);
    return result ? AOOT_ERROR_FORMAT : AOOT_OK;
}

aoot_format format_to_public(const struct format *format)
{
    aoot_format result = {.codec = (int32_t)format->codec,
                          .channels = format->channels,
                          .block_frames = format->block_frames,
                          .rate_hz = format->rate_hz};
    if (format->codec == CODEC_PCM)
        result.sample_bytes = format->prefers_8_bits ? 1 : pcm_sample_bytes(format->encoding);
    if (format->codec == CODEC_OPUS) result.opus_application = (int32_t)format->mode;
    return result;
}
