#include "codec/codec.h"

#include "codec/table.h"

#include <stdlib.h>
#include <string.h>

struct encoder {
    size_t bytes;
    const struct codec_table *table;
    struct format format;
    max_align_t state[];
};

struct decoder {
    const struct codec_table *table;
    struct format format;
    struct byte_range block_bytes;
    max_align_t state[];
};

const struct codec_traits *codec_traits_of(const struct format *format)
{
    return &codec_table_of(format->codec)->traits;
}

struct encoder *encoder_create(const struct format *format)
{
    const struct codec_table *table = codec_table_of(format->codec);
    const size_t state_bytes = table->encoder_bytes ? table->encoder_bytes(format) : 0;
    struct encoder *encoder = calloc(1, sizeof *encoder + state_bytes);
    if (!encoder) return NULL;
    encoder->bytes = sizeof *encoder + state_bytes;
    encoder->table = table;
    encoder->format = *format;
    if (!table->encoder_init || table->encoder_init(encoder->state, format)) return encoder;
    free(encoder);
    return NULL;
}

struct encoder *encoder_copy(const struct encoder *encoder)
{
    struct encoder *copy = malloc(encoder->bytes);
    return copy ? memcpy(copy, encoder, encoder->bytes) : NULL;
}

void encoder_destroy(struct encoder *encoder)
{
    free(encoder);
}

void encoder_tune(struct encoder *encoder, struct encoder_tuning tuning)
{
    encoder->format.tuning = tuning;
    if (encoder->table->tune) encoder->table->tune(encoder->state, &encoder->format);
}

int encoder_delay_frames(const struct encoder *encoder)
{
    return encoder->table->delay_frames ? encoder->table->delay_frames(encoder->state) : 0;
}

size_t encoder_encode(struct encoder *encoder, struct planes block, uint8_t *bytes)
{
    if (!encoder->table->encode) return 0;
    return encoder->table->encode(encoder->state, &encoder->format, block, bytes);
}

size_t decoder_memory_bytes(const struct format *format)
{
    const struct codec_table *table = codec_table_of(format->codec);
    return sizeof(struct decoder) + (table->decoder_bytes ? table->decoder_bytes(format) : 0);
}

struct decoder *decoder_create(const struct format *format)
{
    const struct codec_table *table = codec_table_of(format->codec);
    struct decoder *decoder = calloc(1, decoder_memory_bytes(format));
    if (!decoder) return NULL;
    decoder->table = table;
    decoder->format = *format;
    decoder->block_bytes = table->block_bytes(format);
    if (!table->decoder_init || table->decoder_init(decoder->state, format)) return decoder;
    free(decoder);
    return NULL;
}

void decoder_destroy(struct decoder *decoder)
{
    free(decoder);
}

void decoder_reset(struct decoder *decoder)
{
    if (decoder->table->reset) decoder->table->reset(decoder->state);
}

void decoder_join(struct decoder *decoder)
{
    if (decoder->table->join) decoder->table->join(decoder->state, &decoder->format);
}

bool decoder_decode(struct decoder *decoder, const uint8_t *bytes, size_t size, struct planes block)
{
    return size >= decoder->block_bytes.least && size <= decoder->block_bytes.most &&
           decoder->table->decode(decoder->state, &decoder->format, bytes, size, block);
}

bool decoder_conceal(struct decoder *decoder, struct planes block)
{
    return decoder->table->conceal &&
           decoder->table->conceal(decoder->state, &decoder->format, block);
}
