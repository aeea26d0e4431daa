/* Parses and writes one packet of the `aoo1` dialect, for dialect/aoo1/: an OSC bundle with a
 * format message and then one message for each channel (docs/aoo1.md). Stateless; any thread. */
#pragma once

#include "base/bounds.h"
#include "wire/bytes.h"
#include "wire/wire.h"

/* Any other resolution is the number of bits in an integer sample. */
enum { RESOLUTION_FLOAT = 0, RESOLUTION_DOUBLE = 1 };

enum {
    BUNDLE_WILDCARD = -1, /* `*` in place of a drain's or a channel's number */
    BUNDLE_MAX_OVERLAP = 16,
};

struct bundle_head {
    double time;   /* seconds since 1970; NAN for "immediately" */
    int32_t drain; /* or BUNDLE_WILDCARD */
    int32_t rate_hz, block_frames, overlap;
    double correction; /* the true rate over the nominal one */
};

struct bundle_channel {
    int32_t number; /* or BUNDLE_WILDCARD */
    int32_t id, sequence, resolution, resampling;
    const uint8_t *bytes;
    size_t size;
};

struct bundle {
    struct bundle_head head;
    const char *refusal; /* after WIRE_REFUSED, a string constant that says why */
    int channel_count;
    struct bundle_channel channels[MAX_CHANNELS];
};

bool bundle_is_aoo1(const uint8_t *packet, size_t size);

/* After WIRE_OK each channel has at least the bytes that its frames need. */
enum wire_result bundle_parse(const uint8_t *bytes, size_t size, struct bundle *bundle);

/* Scales a number of frames, or a rate, by a channel's resampling factor. A negative factor
 * divides. */
double bundle_resampled(double value, int32_t resampling);

size_t bundle_samples_bytes(int32_t resolution, int frames);
void bundle_read_samples(const struct bundle_channel *channel, float *samples, int frames);

/* The most bytes that the head takes, and that a channel takes without its samples. */
enum { BUNDLE_HEAD_BYTES = 88, BUNDLE_CHANNEL_BYTES = 72 };

void bundle_write_head(struct byte_writer *packet, const struct bundle_head *head);

/* The resolution is 0, 1, 8, 16 or 24; `channel->bytes` is not used. */
void bundle_write_channel(struct byte_writer *packet, int32_t drain,
                          const struct bundle_channel *channel, const float *samples, int frames);
