/* Feeds a recorded stream's resampler: decodes the next block, waits for it, or gives it up and
 * notes the gap. For the control thread. */
#pragma once

#include "stream/sink/recording/stream_cursor.h"

/* Whether a block that is not in the ring is worth waiting for. */
bool block_fetch_must_wait(const struct recorded_stream *stream, const struct take *take,
                           int64_t seq);

/* Gives the resampler one more block. False if that has to be waited for. */
bool block_fetch_next(struct recorded_stream *stream, const struct take *take);

/* Reports the gap that is open, if there is one. */
void block_fetch_end_gap(struct recorded_stream *stream, const struct take *take, int64_t frame);
