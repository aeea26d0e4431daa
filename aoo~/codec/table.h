/* The table of functions that each codec provides. Only format.c and codec.c call them, on their
 * caller's thread. */
#pragma once

#include "base/planes.h"
#include "codec/codec.h"

#include <stdint.h>

struct byte_range {
    size_t least, most;
};

/* A `state` is zeroed, fully aligned memory of the size that the codec asked for. Any function but
 * block_bytes and decode may be NULL where there is nothing to do. */
struct codec_table {
    const char *name;
    struct codec_traits traits;
    const char *(*problem)(const struct format *format); /* beyond what all codecs share */
    void (*fit)(struct format *format);
    struct byte_range (*block_bytes)(const struct format *format);

    size_t (*encoder_bytes)(const struct format *format);
    bool (*encoder_init)(void *state, const struct format *format);
    void (*tune)(void *state, const struct format *format);
    int (*delay_frames)(const void *state);
    size_t (*encode)(void *state, const struct format *format, struct planes block, uint8_t *bytes);

    size_t (*decoder_bytes)(const struct format *format);
    bool (*decoder_init)(void *state, const struct format *format);
    void (*reset)(void *state);
    void (*join)(void *state, const struct format *format);
    /* `size` is within block_bytes(). */
    bool (*decode)(void *state, const struct format *format, const uint8_t *bytes, size_t size,
                   struct planes block);
    bool (*conceal)(void *state, const struct format *format, struct planes block);
};

extern const struct codec_table codec_pcm, codec_opus, codec_null;

const struct codec_table *codec_table_of(enum codec codec);
