/* A *quad* is a vector of four samples. Tiles of four frames are interleaved in registers, so that
 * each quad holds four samples that are neighbours on the wire. */
#include "codec/pcm_vector.h"

#include "codec/pcm_sample.h"

#if defined(__x86_64__) || defined(__i386__)
#include "codec/quad_ssse3.h"
#elif defined(__aarch64__) && defined(__AARCH64EL__)
#include "codec/quad_neon.h"
#endif

#ifdef QUAD_INLINE

#include <string.h>

enum { LANES = 4 };

/* Byte shuffles. Integers are sent from the low bytes of their lanes, and received into the high
 * bytes, which keeps their sign. Floats use the same shuffle in both directions. */
static const int8_t to_wire[][sizeof(quad)] = {
    [PCM_INT16] = {1, 0, 5, 4, 9, 8, 13, 12},
    [PCM_INT24] = {2, 1, 0, 6, 5, 4, 10, 9, 8, 14, 13, 12},
    [PCM_FLOAT32] = {3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12},
    [PCM_FLOAT64] = {7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8},
};
static const int8_t from_wire[][sizeof(quad)] = {
    [PCM_INT16] = {-1, -1, 1, 0, -1, -1, 3, 2, -1, -1, 5, 4, -1, -1, 7, 6},
    [PCM_INT24] = {-1, 2, 1, 0, -1, 5, 4, 3, -1, 8, 7, 6, -1, 11, 10, 9},
};

typedef uint64_t halves __attribute__((vector_size(sizeof(quad))));

/* Exactly 8, 12 or 16 bytes, in pieces that stay in registers. */
QUAD_INLINE void store_bytes(uint8_t *to, quad_bytes bytes, size_t size)
{
    const uint64_t low = ((halves)bytes)[0];
    const uint32_t rest = (uint32_t)((halves)bytes)[1];
    if (size == sizeof bytes)
        memcpy(to, &bytes, sizeof bytes);
    else
        memcpy(to, &low, sizeof low);
    if (size == sizeof low + sizeof rest) memcpy(to + sizeof low, &rest, sizeof rest);
}

QUAD_INLINE quad_bytes load_bytes(const uint8_t *from, size_t size)
{
    quad_bytes bytes;
    uint64_t low = 0;
    uint32_t rest = 0;
    if (size == sizeof bytes) {
        memcpy(&bytes, from, sizeof bytes);
        return bytes;
    }
    memcpy(&low, from, sizeof low);
    if (size > sizeof low) memcpy(&rest, from + sizeof low, sizeof rest);
    return (quad_bytes)(halves){low, rest};
}

QUAD_INLINE void store_wire(enum pcm_encoding encoding, uint8_t *to, quad samples)
{
    quad_bytes bytes = (quad_bytes)samples;
    size_t size = LANES * pcm_width(encoding);
    if (encoding == PCM_INT16) bytes = quad_quantize(samples, PCM_INT16_SCALE);
    if (encoding == PCM_INT24) bytes = quad_quantize(samples, PCM_INT24_SCALE);
    if (encoding == PCM_FLOAT64) {
        quad_bytes high;
        quad_to_doubles(samples, &bytes, &high);
        size = sizeof bytes;
        store_bytes(to + size, quad_shuffle(high, to_wire[encoding]), size);
    }
    store_bytes(to, quad_shuffle(bytes, to_wire[encoding]), size);
}

QUAD_INLINE quad load_wire(enum pcm_encoding encoding, const uint8_t *from)
{
    if (pcm_width(encoding) < sizeof(float)) {
        const quad_bytes bytes = load_bytes(from, LANES * pcm_width(encoding));
        const int8_t *order = from_wire[encoding == PCM_INT24 ? PCM_INT24 : PCM_INT16];
        return quad_from_int32(quad_shuffle(bytes, order)) * 0x1p-31F / pcm_headroom(encoding);
    }
    const quad_bytes low = quad_shuffle(load_bytes(from, sizeof low), to_wire[encoding]);
    if (encoding == PCM_FLOAT32) return quad_tame((quad)low);
    const quad_bytes high = load_bytes(from + sizeof low, sizeof high);
    return quad_tame(quad_from_doubles(low, quad_shuffle(high, to_wire[encoding])));
}

QUAD_INLINE quad load_plane(const float *from)
{
    quad samples;
    memcpy(&samples, from, sizeof samples);
    return samples;
}

QUAD_INLINE void store_plane(float *to, quad samples)
{
    memcpy(to, &samples, sizeof samples);
}

QUAD_INLINE void transpose(quad *a, quad *b, quad *c, quad *d)
{
    quad_zip(a, c);
    quad_zip(b, d);
    quad_zip(a, b);
    quad_zip(c, d);
}

/* A tile is four frames of 1, 2 or 4 channels. On the wire its quads lie `step` bytes apart. */
QUAD_INLINE void encode_tile(enum pcm_encoding encoding, int channels, struct planes from,
                             uint8_t *to, size_t step)
{
    quad a = load_plane(from.samples);
    if (channels > 1) {
        quad b = load_plane(planes_channel(from, 1));
        if (channels > 2) {
            quad c = load_plane(planes_channel(from, 2));
            quad d = load_plane(planes_channel(from, 3));
            transpose(&a, &b, &c, &d);
            store_wire(encoding, to + 2 * step, c);
            store_wire(encoding, to + 3 * step, d);
        } else {
            quad_zip(&a, &b);
        }
        store_wire(encoding, to + step, b);
    }
    store_wire(encoding, to, a);
}

QUAD_INLINE void decode_tile(enum pcm_encoding encoding, int channels, const uint8_t *from,
                             size_t step, struct planes to)
{
    quad a = load_wire(encoding, from);
    if (channels > 1) {
        quad b = load_wire(encoding, from + step);
        if (channels > 2) {
            quad c = load_wire(encoding, from + 2 * step);
            quad d = load_wire(encoding, from + 3 * step);
            transpose(&a, &b, &c, &d);
            store_plane(planes_channel(to, 2), c);
            store_plane(planes_channel(to, 3), d);
        } else {
            quad_unzip(&a, &b);
        }
        store_plane(planes_channel(to, 1), b);
    }
    store_plane(to.samples, a);
}

/* Describes encoding or decoding. After inlining, the compiler keeps only the direction that is
 * used. */
struct job {
    bool is_encoding;
    const uint8_t *from;
    uint8_t *to;
    struct planes block;
    int channels, frames;
};

/* All frames of `tile_channels` channels, beginning with channel `first`. */
QUAD_INLINE void convert_column(struct job job, enum pcm_encoding encoding, int first,
                                int tile_channels)
{
    const size_t width = pcm_width(encoding);
    const size_t frame_bytes = (size_t)job.channels * width;
    const size_t step = tile_channels == LANES ? frame_bytes : LANES * width;
    const struct planes column = {planes_channel(job.block, first), job.block.stride};
    for (int i = 0; i < job.frames; i += LANES) {
        const size_t offset = (size_t)i * frame_bytes + (size_t)first * width;
        if (job.is_encoding)
            encode_tile(encoding, tile_channels, planes_from(column, i), job.to + offset, step);
        else
            decode_tile(encoding, tile_channels, job.from + offset, step, planes_from(column, i));
    }
}

/* If the last column of four channels is not full, it is moved back, and converts some channels a
 * second time. */
QUAD_INLINE void convert_as(struct job job, enum pcm_encoding encoding)
{
    const int last = job.channels - LANES;
    if (job.channels == 1)
        convert_column(job, encoding, 0, 1);
    else if (job.channels == 2)
        convert_column(job, encoding, 0, 2);
    else
        for (int c = 0; c < job.channels; c += LANES)
            convert_column(job, encoding, c < last ? c : last, LANES);
}

QUAD_INLINE int convert(struct job job, const struct format *format)
{
    if (format->channels == 3) return 0; /* no tile fits */
    job.channels = format->channels;
    job.frames = format->block_frames / LANES * LANES;
    switch (format->encoding) {
    case PCM_INT16: convert_as(job, PCM_INT16); break;
    case PCM_INT24: convert_as(job, PCM_INT24); break;
    case PCM_FLOAT32: convert_as(job, PCM_FLOAT32); break;
    case PCM_FLOAT64: convert_as(job, PCM_FLOAT64); break;
    default:
        if (job.is_encoding || format->encoding != PCM_INT16_SYMMETRIC) return 0;
        convert_as(job, PCM_INT16_SYMMETRIC);
    }
    return job.frames;
}

QUAD_TARGET static int encode(const struct format *format, struct planes block, uint8_t *bytes)
{
    return convert((struct job){.is_encoding = true, .to = bytes, .block = block}, format);
}

QUAD_TARGET static int decode(const struct format *format, const uint8_t *bytes,
                              struct planes block)
{
    return convert((struct job){.from = bytes, .block = block}, format);
}

int pcm_vector_encode(const struct format *format, struct planes block, uint8_t *bytes)
{
    return quad_is_available() ? encode(format, block, bytes) : 0;
}

int pcm_vector_decode(const struct format *format, const uint8_t *bytes, struct planes block)
{
    return quad_is_available() ? decode(format, bytes, block) : 0;
}

#else

int pcm_vector_encode(const struct format *format, struct planes block, uint8_t *bytes)
{
    (void)format, (void)block, (void)bytes;
    return 0;
}

int pcm_vector_decode(const struct format *format, const uint8_t *bytes, struct planes block)
{
    (void)format, (void)bytes, (void)block;
    return 0;
}

#endif
