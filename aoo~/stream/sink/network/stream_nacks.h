/* A stream's resend requests: gives its NACK scheduler the terms of the path, and learns from the
 * answers.
 */
#pragma once

#include "stream/sink/network/receive_stream.h"

struct stored_fragment {
    int64_t seq;
    bool is_newest;    /* the first of a block newer than all before */
    bool is_recovered; /* from repair packets */
    bool completes;
};

/* It has been stored. Returns whether its first copy was likely lost. */
bool stream_nacks_note_fragment(struct receive_stream *stream, struct stored_fragment fragment);

/* How long a packet may come after a later one. */
double stream_nacks_reorder_seconds(const struct receive_stream *stream);

/* From one request for a block to the next; 0 if it cannot be asked for. */
double stream_nacks_retry_seconds(const struct receive_stream *stream);

/* Sends the requests that are due. Returns when to call again. */
double stream_nacks_service(struct receive_stream *stream);
