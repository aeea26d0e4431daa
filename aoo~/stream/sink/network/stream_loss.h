/* Measures a stream's packet loss, whether or not there is time to ask for the blocks, so that
 * automatic latency can make that time. For the network thread. */
#pragma once

#include "stream/sink/network/receive_stream.h"

/* This block has just become complete. */
void stream_loss_measure(struct receive_stream *stream, const struct sink_context *context,
                         int64_t seq, bool was_resent);
