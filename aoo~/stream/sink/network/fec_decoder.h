/* A stream's repair packets: takes what has arrived out of each, and stores what the rest yields.
 */
#pragma once

#include "stream/sink/network/receive_stream.h"

void stream_input_take_repair(struct receive_stream *stream, const struct repair_message *repair,
                              double arrived);

/* A fragment has arrived, which may be all that an earlier repair packet was waiting for. */
void receive_stream_use_for_repair(struct receive_stream *stream, int64_t seq,
                                   const struct fragment *fragment, double arrived);

void receive_stream_release_repairs(struct receive_stream *stream);
