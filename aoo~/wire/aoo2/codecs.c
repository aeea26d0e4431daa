#include "wire/aoo2/codecs.h"

#include "base/numbers.h"

enum {
    MOST_CHANNELS = 255, /* that AOO 2.0 plays */
    HALF_SCALE = 16384,  /* of our 16-bit samples */
    OPTION_INT16 = 1,    /* its index in ENCODINGS */
};

/* The look-ahead of libopus's encoder. */
static const double OPUS_DELAY_SECONDS = 0.0065, OPUS_LOW_DELAY_SECONDS = 0.0025;

/* The option is an index into ENCODINGS for PCM, and libopus's number of the application for
 * Opus. */
static const enum pcm_encoding ENCODINGS[] = {PCM_INT8_SYMMETRIC, PCM_INT16_SYMMETRIC, PCM_INT24,
                                              PCM_FLOAT32, PCM_FLOAT64};
static const int32_t APPLICATIONS[] = {
    [OPUS_MODE_AUDIO] = 2049, [OPUS_MODE_VOIP] = 2048, [OPUS_MODE_LOW_DELAY] = 2051};

void aoo2_codec_parse(const char *name, const uint8_t *extension, size_t size,
                      struct format *format)
{
    struct byte_reader reader = {extension, size, false};
    const int32_t option = bytes_read_i32(&reader);
    if (!codec_from_name(name, &format->codec)) format->codec = (enum codec)(CODEC_NULL + 1);
    if (format->codec == CODEC_PCM) {
        const bool is_known = !reader.failed && option >= 0 && option < COUNT_OF(ENCODINGS);
        format->encoding = is_known ? ENCODINGS[option] : PCM_UNKNOWN;
    }
    if (format->codec != CODEC_OPUS) return;
    format->tuning.complexity = DEFAULT_COMPLEXITY;
    for (int mode = 0; mode < COUNT_OF(APPLICATIONS); mode++)
        if (APPLICATIONS[mode] == option) format->mode = (enum opus_mode)mode;
}

const char *aoo2_format_problem(const struct format *format)
{
    const bool is_too_wide = format->codec != CODEC_NULL && format->channels > MOST_CHANNELS;
    return is_too_wide ? "nothing is sent: AOO 2.0 plays at most 255 channels" : NULL;
}

int32_t aoo2_codec_option(const struct format *format)
{
    if (format->codec == CODEC_OPUS) return APPLICATIONS[format->mode];
    if (format->codec != CODEC_PCM || format->prefers_8_bits) return 0;
    for (int option = 0; option < COUNT_OF(ENCODINGS); option++)
        if (ENCODINGS[option] == format->encoding) return option;
    return OPTION_INT16;
}

int32_t aoo2_format_id(const struct format *format)
{
    const int fields[] = {(int)format->codec, format->channels, format->rate_hz,
                          format->block_frames, aoo2_codec_option(format)};
    uint64_t hash = 0;
    for (int i = 0; i < COUNT_OF(fields); i++) hash = random_next(&hash) + (uint64_t)fields[i];
    return random_int31(&hash);
}

int32_t aoo2_codec_delay_frames(const struct format *format)
{
    if (format->codec != CODEC_OPUS) return 0;
    const bool is_low = format->mode == OPUS_MODE_LOW_DELAY;
    return (int32_t)lround(format->rate_hz *
                           (is_low ? OPUS_LOW_DELAY_SECONDS : OPUS_DELAY_SECONDS));
}

/* Our full scale is 32768, and AOO 2.0's is 127 or 32767. Both conversions round to the nearest. */
void aoo2_audio_write(struct byte_writer *writer, const struct format *format, const uint8_t *bytes,
                      size_t size)
{
    if (!aoo2_audio_differs(format)) {
        bytes_write(writer, bytes, size);
        return;
    }
    uint8_t *to = bytes_reserve(writer, aoo2_audio_bytes(format, size));
    for (size_t i = 0; to && i + 1 < size; i += 2) {
        const int ours = (int16_t)(bytes[i] << 8 | bytes[i + 1]);
        if (format->prefers_8_bits) {
            to[i / 2] = (uint8_t)((unsigned)(ours * INT8_MAX + HALF_SCALE) >> 15);
        } else {
            const unsigned theirs = (unsigned)(ours - (ours > HALF_SCALE) + (ours < -HALF_SCALE));
            to[i] = (uint8_t)(theirs >> 8);
            to[i + 1] = (uint8_t)theirs;
        }
    }
}
