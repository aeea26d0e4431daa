/* Takes in the packets of one stream: stores their audio in the ring, measures when they arrive,
 * runs the FEC decoder, and passes cues on to the audio thread. The session calls it, on the
 * network thread. `arrived` is earlier than now for a packet that had to wait for its format. */
#pragma once

#include "stream/sink/network/receive_stream.h"

void stream_input_take_data(struct receive_stream *stream, struct sink_context *context,
                            const struct data_message *data, double arrived);
void stream_input_take_repair(struct receive_stream *stream, struct sink_context *context,
                              const struct repair_message *repair, double arrived);
void stream_input_take_cue(struct receive_stream *stream, struct sink_context *context,
                           const struct cue_message *cue);
void stream_input_take_extent(struct receive_stream *stream, struct sink_context *context,
                              const struct extent_message *extent);
