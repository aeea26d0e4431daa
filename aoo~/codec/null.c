/* The null codec, whose blocks have no bytes. It is for a stream that only keeps time, to carry
 * cues. */
#include "codec/table.h"

static struct byte_range block_bytes(const struct format *format)
{
    (void)format;
    return (struct byte_range){0, 0};
}

static bool conceal(void *state, const struct format *format, struct planes block)
{
    (void)state;
    planes_clear(block, format->channels, format->block_frames);
    return true;
}

static bool decode(void *state, const struct format *format, const uint8_t *bytes, size_t size,
                   struct planes block)
{
    (void)bytes;
    (void)size;
    return conceal(state, format, block);
}

const struct codec_table codec_null = {
    .name = "null",
    .traits = {.conceals = true},
    .block_bytes = block_bytes,
    .decode = decode,
    .conceal = conceal,
};
