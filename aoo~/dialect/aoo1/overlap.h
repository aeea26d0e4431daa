/* Overlap-add: cross-fades the overlapping blocks of an aoo1 stream into plain blocks of one hop
 * each. The weights are divided by their sum, so the signal keeps its level when some blocks are
 * lost. `factor` is the number of hops in a block. Network thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct overlap;

size_t overlap_memory_bytes(int channels, int hop_frames, int factor);

/* NULL without memory. Release it with free(). */
struct overlap *overlap_create(int channels, int hop_frames, int factor);

/* Adds one channel of the block that begins with this hop: `factor` hops of samples. */
void overlap_add(struct overlap *overlap, int64_t hop, int channel, const float *samples);

/* Returns the hop's frames, interleaved. NULL if nothing has been added to the hop, or if it has
 * been taken already. */
const float *overlap_take(struct overlap *overlap, int64_t hop);

/* How many hops before the newest are kept for blocks that come out of order. */
enum { OVERLAP_LATE_HOPS = 8 };
