/* The PCM codec. pcm_vector.c converts what it can, and portable C converts the remaining
 * frames. */
#include "base/sample.h"
#include "codec/pcm_sample.h"
#include "codec/pcm_vector.h"
#include "codec/table.h"

#include <string.h>

int pcm_sample_bytes(enum pcm_encoding encoding)
{
    return (int)pcm_width(encoding);
}

static const char *problem(const struct format *format)
{
    if ((unsigned)format->encoding < PCM_UNKNOWN) return NULL;
    return "PCM samples must be int16, int24, float32 or float64";
}

static struct byte_range block_bytes(const struct format *format)
{
    const size_t samples = (size_t)format->channels * (size_t)format->block_frames;
    const size_t size = samples * pcm_width(format->encoding);
    return (struct byte_range){size, size};
}

static uint32_t float_bits(float value)
{
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static uint64_t double_bits(double value)
{
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* The low bits of the result are the integer. Near 1.5 * 2^52 a double has no fraction bits, so the
 * addition rounds. lrintf() would cost a library call. */
static uint32_t quantize(float sample, float scale)
{
    const float scaled = sample * scale;
    const float low = scaled < scale - 1 ? scaled : scale - 1;
    const float clipped = low > -scale ? low : -scale;
    return (uint32_t)double_bits((double)clipped + 0x1.8p52);
}

/* The first `width` bytes, 1 to 4, of a big-endian word. */
PCM_INLINE void store_top(uint8_t *to, uint32_t word, size_t width)
{
    to[0] = (uint8_t)(word >> 24);
    if (width > 1) to[1] = (uint8_t)(word >> 16);
    if (width > 2) to[2] = (uint8_t)(word >> 8);
    if (width > 3) to[3] = (uint8_t)word;
}

PCM_INLINE uint32_t load_top(const uint8_t *from, size_t width)
{
    return (uint32_t)from[0] << 24 | (width > 1 ? (uint32_t)from[1] << 16 : 0) |
           (width > 2 ? (uint32_t)from[2] << 8 : 0) | (width > 3 ? from[3] : 0);
}

PCM_INLINE void store_sample(enum pcm_encoding encoding, uint8_t *to, float sample)
{
    sample *= pcm_headroom(encoding);
    switch (encoding) {
    case PCM_UNKNOWN: break;
    case PCM_INT8_SYMMETRIC: store_top(to, quantize(sample, PCM_INT8_SCALE) << 24, 1); break;
    case PCM_INT16_SYMMETRIC:
    case PCM_INT16: store_top(to, quantize(sample, PCM_INT16_SCALE) << 16, 2); break;
    case PCM_INT24: store_top(to, quantize(sample, PCM_INT24_SCALE) << 8, 3); break;
    case PCM_FLOAT32: store_top(to, float_bits(sample), 4); break;
    case PCM_FLOAT64:
        store_top(to, (uint32_t)(double_bits(sample) >> 32), 4);
        store_top(to + 4, (uint32_t)double_bits(sample), 4);
        break;
    }
}

PCM_INLINE float load_sample(enum pcm_encoding encoding, const uint8_t *from)
{
    const uint32_t word = load_top(from, pcm_width(encoding));
    if (encoding == PCM_FLOAT64) {
        const uint64_t bits = (uint64_t)word << 32 | load_top(from + 4, 4);
        double sample = 0;
        memcpy(&sample, &bits, sizeof sample);
        return sample_sanitize((float)sample);
    }
    if (encoding == PCM_FLOAT32) {
        float sample = 0;
        memcpy(&sample, &word, sizeof sample);
        return sample_sanitize(sample);
    }
    return (float)(int32_t)word * 0x1p-31F / pcm_headroom(encoding);
}

PCM_INLINE void encode_from(enum pcm_encoding encoding, int first, struct format format,
                            struct planes block, uint8_t *bytes)
{
    const size_t width = pcm_width(encoding);
    const size_t frame_bytes = (size_t)format.channels * width;
    for (int c = 0; c < format.channels; c++) {
        const float *from = planes_channel(block, c);
        uint8_t *to = bytes + (size_t)c * width;
        for (int i = first; i < format.block_frames; i++)
            store_sample(encoding, to + (size_t)i * frame_bytes, from[i]);
    }
}

PCM_INLINE void decode_from(enum pcm_encoding encoding, int first, struct format format,
                            const uint8_t *bytes, struct planes block)
{
    const size_t width = pcm_width(encoding);
    const size_t frame_bytes = (size_t)format.channels * width;
    for (int c = 0; c < format.channels; c++) {
        const uint8_t *from = bytes + (size_t)c * width;
        float *to = planes_channel(block, c);
        for (int i = first; i < format.block_frames; i++)
            to[i] = load_sample(encoding, from + (size_t)i * frame_bytes);
    }
}

static size_t encode(void *state, const struct format *format, struct planes block, uint8_t *bytes)
{
    (void)state;
    const size_t size = block_bytes(format).most;
    const int done = pcm_vector_encode(format, block, bytes);
    if (done == format->block_frames) return size;
    switch (format->encoding) {
    case PCM_INT16: encode_from(PCM_INT16, done, *format, block, bytes); break;
    case PCM_INT24: encode_from(PCM_INT24, done, *format, block, bytes); break;
    case PCM_FLOAT32: encode_from(PCM_FLOAT32, done, *format, block, bytes); break;
    case PCM_FLOAT64: encode_from(PCM_FLOAT64, done, *format, block, bytes); break;
    default: encode_from(format->encoding, done, *format, block, bytes);
    }
    return size;
}

static bool decode(void *state, const struct format *format, const uint8_t *bytes, size_t size,
                   struct planes block)
{
    (void)state;
    (void)size;
    const int done = pcm_vector_decode(format, bytes, block);
    if (done == format->block_frames) return true;
    switch (format->encoding) {
    case PCM_INT16: decode_from(PCM_INT16, done, *format, bytes, block); break;
    case PCM_INT24: decode_from(PCM_INT24, done, *format, bytes, block); break;
    case PCM_FLOAT32: decode_from(PCM_FLOAT32, done, *format, bytes, block); break;
    case PCM_FLOAT64: decode_from(PCM_FLOAT64, done, *format, bytes, block); break;
    case PCM_INT8_SYMMETRIC: decode_from(PCM_INT8_SYMMETRIC, done, *format, bytes, block); break;
    default: decode_from(PCM_INT16_SYMMETRIC, done, *format, bytes, block);
    }
    return true;
}

const struct codec_table codec_pcm = {
    .name = "pcm",
    .traits = {.carries_audio = true, .has_fixed_block_bytes = true, .has_layers = true},
    .problem = problem,
    .block_bytes = block_bytes,
    .encode = encode,
    .decode = decode,
};
