/* Encodes blocks of audio to bytes and decodes them, for any format. It is the engine's entry to
 * the codecs. An encoder or decoder is used by one thread at a time. Only `create`, `copy` and
 * `destroy` allocate, so a decoder may run on the audio thread. */
#pragma once

#include "base/planes.h"
#include "codec/format.h"

#include <stdint.h>

/* What a codec can do. The engine goes by these, never by which codec it is. */
struct codec_traits {
    bool carries_audio;         /* else its blocks have no bytes, and decode to silence */
    bool has_fixed_block_bytes; /* every full block takes format_max_block_bytes() */
    bool has_layers;            /* a block may be sent with fewer bits: see codec/layers.h */
    bool conceals;              /* decoder_conceal() works */

    /* A block depends on those before it, so a decoder needs a few of them to reach its level. */
    bool has_state;

    /* Of decoder_conceal(), for each channel, in the unit of dsp/conceal/workspace.h; 0 if it is
     * too small to count. */
    double conceal_cost;
};

const struct codec_traits *codec_traits_of(const struct format *format);

struct encoder;
struct decoder;

/* NULL without memory. Both `destroy` functions take NULL. */
struct encoder *encoder_create(const struct format *format);
struct encoder *encoder_copy(const struct encoder *encoder);
void encoder_destroy(struct encoder *encoder);
void encoder_tune(struct encoder *encoder, struct encoder_tuning tuning);

/* By how much the decoded signal lags the input. */
int encoder_delay_frames(const struct encoder *encoder);

/* Encodes one block of finite samples into at most format_max_block_bytes(). Returns their
 * number: 0 for the null codec, or if the codec fails. */
size_t encoder_encode(struct encoder *encoder, struct planes block, uint8_t *bytes);

/* The memory that decoder_create() would take. */
size_t decoder_memory_bytes(const struct format *format);

struct decoder *decoder_create(const struct format *format);
void decoder_destroy(struct decoder *decoder);

/* Clears the decoder's state. Call it before a block that does not follow the last one. */
void decoder_reset(struct decoder *decoder);

/* Call it after a reset, when decoding begins in the middle of a stream. The first blocks then err
 * on the quiet side, rather than too loud. */
void decoder_join(struct decoder *decoder);

/* Fills one block with samples that have passed sample_sanitize(), whatever the bytes are. Returns
 * false, and leaves the block undefined, if they are not a block of this format. */
bool decoder_decode(struct decoder *decoder, const uint8_t *bytes, size_t size,
                    struct planes block);

/* Conceals one lost block. Returns false, and writes nothing, if the codec has no concealment. */
bool decoder_conceal(struct decoder *decoder, struct planes block);

/* The length of a plain Opus packet in frames at 48000 Hz; 0 if the bytes are not a valid
 * packet. */
int codec_opus_packet_frames(const uint8_t *bytes, size_t size);
