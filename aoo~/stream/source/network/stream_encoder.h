/* Produces a send stream from captured chunks: builds its blocks, encodes each once, keeps it in
 * the history, and passes it to the fanout. The stream segmenter says when to begin and end. For
 * the network thread. */
#pragma once

#include "stream/source/network/send_stream.h"

struct send_stream_plan {
    uint64_t serial;
    struct format format;
    struct stream_span span;
    bool follows_on; /* it takes over from the stream before it, without a gap */
    struct typed_data metadata;
};

/* Returns a new stream, which is to be fed `first` next. NULL without memory. */
struct send_stream *stream_encoder_begin(struct source_context *context,
                                         const struct send_stream_plan *plan,
                                         const struct chunk *first);

/* Go on feeding a stream after its end, for as long as send_stream_is_encoding(). The chunks then
 * only set the pace at which the rest in the resampler and the encoder is sent. */
void stream_encoder_feed(struct source_context *context, struct send_stream *stream,
                         const struct chunk *chunk);

/* Fades out from `frame` on, or with 0 `fade_frames` stops just before it. */
void stream_encoder_end(struct source_context *context, struct send_stream *stream, int64_t frame,
                        int fade_frames);

/* Ends with the last block that was sent, because no more audio is coming. */
void stream_encoder_cut(struct source_context *context, struct send_stream *stream);

void stream_encoder_add_cue(struct source_context *context, struct send_stream *stream,
                            double position, int32_t channel, const struct typed_data *content);
