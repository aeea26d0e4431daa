/* The parsers that keep no state. Each is given the same bytes, and what it accepts is used. */
#include "codec/codec.h"
#include "codec/layers.h"
#include "peers/discovery_message.h"
#include "spatial/layout.h"
#include "wire/aoo1/bundle.h"
#include "wire/seal.h"

#include <math.h>
#include <stdlib.h>

enum { FRAMES = 120, CHANNELS = 3 };

static void require(bool condition)
{
    if (!condition) abort();
}

static void require_finite(const float *samples, int count)
{
    for (int i = 0; i < count; i++) require(isfinite(samples[i]));
}

/* What has been written once must come out of the parser and the writer unchanged. */
static void try_aoo(const uint8_t *input, size_t size)
{
    static struct wire_parsed parsed;
    static uint8_t first[1 << 14], second[1 << 14];
    if (wire_parse(input, size, &parsed) != WIRE_OK) return;
    const size_t written = wire_write(&parsed.message, first, sizeof first);
    if (written == 0) return;
    require(wire_parse(first, written, &parsed) == WIRE_OK);
    require(wire_write(&parsed.message, second, sizeof second) == written);
    require(memcmp(first, second, written) == 0);
}

static void try_aoo1(const uint8_t *input, size_t size)
{
    static struct bundle bundle;
    static float samples[MAX_BLOCK_FRAMES];
    if (bundle_parse(input, size, &bundle) != WIRE_OK) return;
    for (int c = 0; c < bundle.channel_count; c++) {
        const int frames =
            (int)bundle_resampled(bundle.head.block_frames, bundle.channels[c].resampling);
        bundle_read_samples(&bundle.channels[c], samples, frames);
        require_finite(samples, frames);
    }
}

static void try_blocks(const uint8_t *input, size_t size)
{
    float samples[CHANNELS * FRAMES];
    const struct planes block = {samples, FRAMES};
    struct format format = {.codec = input[0] & 1 ? CODEC_OPUS : CODEC_PCM,
                            .channels = 1 + (input[0] >> 1) % CHANNELS,
                            .rate_hz = 48000,
                            .block_frames = FRAMES,
                            .encoding = (enum pcm_encoding)(input[0] >> 6)};
    if (layers_decode(&format, input + 1, size - 1, block))
        require_finite(samples, format.channels * FRAMES);
    struct decoder *decoder = decoder_create(&format);
    if (decoder && decoder_decode(decoder, input + 1, size - 1, block))
        require_finite(samples, format.channels * FRAMES);
    decoder_destroy(decoder);
}

static void try_discovery_message(const uint8_t *input, size_t size)
{
    struct discovery_message message;
    uint8_t packet[MAX_DISCOVERY_MESSAGE_BYTES];
    if (discovery_message_parse(input, size, &message))
        require(
            discovery_message_parse(packet, discovery_message_write(&message, packet), &message));
}

static void try_layout(const uint8_t *input, size_t size)
{
    static struct layout layout;
    struct layout_error error;
    if (!layout_parse(&layout, input, size, &error)) return;
    require(layout.count >= 1 && layout.count <= MAX_SPEAKERS);
    for (const struct speaker *s = layout.speakers; s < layout.speakers + layout.count; s++)
        require(isfinite(s->azimuth_degrees + s->elevation_degrees + s->distance_m + s->gain_db +
                         s->delay_ms));
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    if (size == 0) return 0;
    seal_read_header(input, size, &(struct seal_header){0});
    try_aoo(input, size);
    try_aoo1(input, size);
    try_blocks(input, size);
    try_discovery_message(input, size);
    try_layout(input, size);
    return 0;
}
