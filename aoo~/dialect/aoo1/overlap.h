/* Cross-fades overlapping blocks into plain ones of a hop each. The weights are divided by their
 * sum, so whichever blocks have come give the signal at its full level. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct overlap;

size_t overlap_memory_bytes(int channels, int hop_frames, int factor);
struct overlap *overlap_create(int channels, int hop_frames, int factor);

/* Adds one channel of the block that begins with this hop: `factor` hops of samples. */
void overlap_add(struct overlap *overlap, int64_t hop, int channel, const float *samples);

/* The hop's frames, interleaved, the first time that it is asked for after anything has come of it;
 * else NULL. */
const float *overlap_take(struct overlap *overlap, int64_t hop);

/* How many hops before the newest are kept for blocks that come out of order. */
enum { OVERLAP_LATE_HOPS = 8 };
