/* Makes a smaller version of each block for a target whose path is congested, to the fraction of
 * the full rate that congestion control allows: with fewer layers if the codec has them (PCM), else
 * from an encoder of the target's own at a lower bit rate (Opus). Other targets are not affected.
 * For the network thread. */
#pragma once

#include "stream/source/network/send_stream.h"

/* Call it for every block that the target is sent. `block` is the audio that `full` was encoded
 * from, and `fragment_bytes` is the target's. Returns the smaller version, which is kept in the
 * target's subscription, or NULL if the block is to go at full quality. */
const struct history_entry *rate_adaptation_reduce(const struct source_context *context,
                                                   struct send_stream *stream,
                                                   struct target *target,
                                                   const struct history_entry *full,
                                                   struct planes block, size_t fragment_bytes);
