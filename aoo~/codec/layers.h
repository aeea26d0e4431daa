/* Codes a PCM block as bit planes, here called layers, so that a narrow path can be sent only the
 * most significant ones. The source's rate adaptation encodes them and the sink decodes them.
 * Stateless and real-time safe; any thread.
 *
 * A layer is one bit of every sample of a channel. Layers above a channel's peak are empty and cost
 * nothing. The lowest are left out first, in all channels alike. Stereo is coded as sum and
 * difference, so that width can be reduced separately from resolution. With all its layers, integer
 * PCM is restored bit for bit. */
#pragma once

#include "base/planes.h"
#include "codec/format.h"

#include <stdint.h>

/* The gain of the difference channel, which moves from `from` to `to` during the block. */
struct stereo_width {
    float from, to;
};

/* The most bytes that a block can take with this many layers, counted over all channels. */
size_t layers_bytes(const struct format *format, int layers);

/* How many layers fit in so many bytes. Negative if not even the header fits. */
int layers_within(const struct format *format, double bytes);

/* Returns the size, which is at most layers_bytes(). The samples must be finite. */
size_t layers_encode(const struct format *format, struct planes block, int layers,
                     struct stereo_width width, uint8_t *bytes);

/* Bytes after the last layer are ignored. Returns false if the bytes are not a block of this
 * format. */
bool layers_decode(const struct format *format, const uint8_t *bytes, size_t size,
                   struct planes block);
