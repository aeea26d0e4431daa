#include "wire/aoo1/bundle.h"

#include "base/numbers.h"
#include "wire/ntp.h"
#include "wire/osc.h"

#include <stdio.h>

/* A message is written in place, behind the room for its size. */
static void begin_message(struct byte_writer *packet, struct osc_writer *osc, int32_t drain,
                          const char *rest, const char *tags)
{
    char address[64];
    if (drain == BUNDLE_WILDCARD)
        (void)snprintf(address, sizeof address, "/AOO/drain/*/%s", rest);
    else
        (void)snprintf(address, sizeof address, "/AOO/drain/%d/%s", drain, rest);
    const size_t start = packet->size + sizeof(int32_t);
    const bool has_room = start < packet->capacity;
    osc_write_begin(osc, packet->start + (has_room ? start : 0),
                    has_room ? packet->capacity - start : 0, address, tags);
}

static void end_message(struct byte_writer *packet, const struct osc_writer *osc)
{
    const size_t size = osc_write_end(osc);
    packet->failed |= size == 0;
    bytes_write_u32(packet, (uint32_t)size);
    bytes_reserve(packet, size);
}

void bundle_write_head(struct byte_writer *packet, const struct bundle_head *head)
{
    bytes_write(packet, "#bundle", sizeof "#bundle");
    bytes_write_u64(packet, ntp_from_wall(head->time));
    struct osc_writer osc;
    begin_message(packet, &osc, head->drain, "format", "iiisf");
    osc_write_int32(&osc, head->rate_hz);
    osc_write_int32(&osc, head->block_frames);
    osc_write_int32(&osc, head->overlap);
    osc_write_string(&osc, "audio/pcm");
    osc_write_float(&osc, (float)head->correction);
    end_message(packet, &osc);
}

static void write_sample(struct byte_writer *blob, int32_t resolution, float sample)
{
    if (resolution == RESOLUTION_FLOAT) {
        bytes_write_f32(blob, sample);
    } else if (resolution == RESOLUTION_DOUBLE) {
        bytes_write_f64(blob, sample);
    } else {
        const double full_scale = ldexp(1, resolution - 1);
        const uint32_t value =
            (uint32_t)lrint(clamp(sample * full_scale, -full_scale, full_scale - 1));
        for (int shift = resolution - 8; shift >= 0; shift -= 8)
            bytes_write(blob, &(uint8_t){(uint8_t)(value >> shift)}, 1);
    }
}

void bundle_write_channel(struct byte_writer *packet, int32_t drain,
                          const struct bundle_channel *channel, const float *samples, int frames)
{
    char rest[32];
    (void)snprintf(rest, sizeof rest, "channel/%d", channel->number);
    struct osc_writer osc;
    begin_message(packet, &osc, drain, rest, "iiiib");
    osc_write_int32(&osc, channel->id);
    osc_write_int32(&osc, channel->sequence);
    osc_write_int32(&osc, channel->resolution);
    osc_write_int32(&osc, channel->resampling);
    const size_t blob = osc_write_blob_begin(&osc);
    for (int i = 0; i < frames; i++) write_sample(&osc.bytes, channel->resolution, samples[i]);
    osc_write_blob_end(&osc, blob);
    end_message(packet, &osc);
}
