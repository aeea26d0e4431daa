/* Connects a stream to its NACK scheduler: gives that the timing of the path, sends its requests,
 * and tells answers from late packets, to count them and to learn the round trip. For the network
 * thread. */
#pragma once

#include "stream/sink/network/receive_stream.h"

struct stored_fragment {
    int64_t seq;
    bool is_newest;    /* it is the first to come of a block newer than all before */
    bool is_recovered; /* from repair packets */
    bool completes;    /* its block */
};

/* Call it when a fragment has been stored. Returns whether its first copy was probably lost. */
bool stream_nacks_note_fragment(struct receive_stream *stream, const struct sink_context *context,
                                struct stored_fragment fragment);

/* How long a packet may come after a later one. */
double stream_nacks_reorder_seconds(const struct receive_stream *stream);

/* From one request for a block to the next; 0 if it cannot be asked for. */
double stream_nacks_retry_seconds(const struct receive_stream *stream,
                                  const struct sink_context *context);

/* Sends the requests that are due. Returns when to call again. */
double stream_nacks_service(struct receive_stream *stream, struct sink_context *context);
