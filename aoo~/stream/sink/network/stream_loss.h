/* Finds the blocks that a stream loses, whether or not there is time to ask for them, so that
 * automatic latency can make that time. */
#pragma once

#include "stream/sink/network/receive_stream.h"

/* This block has just become complete. */
void stream_loss_measure(struct receive_stream *stream, int64_t seq, bool was_resent);
