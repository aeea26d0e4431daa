/* One stream on its way out: a note, or a stretch of audio in one format. It is encoded once and
 * sent to every active target, and lives on after its end to answer requests. */
#pragma once

#include "codec/codec.h"
#include "stream/source/network/block_builder.h"
#include "stream/source/network/send_history.h"
#include "stream/source/network/source_context.h"

/* One target's part in the stream. */
struct subscription {
    bool is_open;
    int32_t salt;
    int32_t first_seq, first_cue;

    /* Only while its path is too narrow, or needs smaller packets. */
    struct send_history own_blocks, own_cues;
    struct encoder *own_encoder;
};

struct send_stream {
    struct send_stream *older;
    uint64_t serial;
    struct source_context *context;
    struct format_message description;
    int32_t salt; /* changes for newcomers once a share has been closed, which may be theirs */

    /* Only while it is being captured. */
    struct block_builder builder;
    struct encoder *encoder;
    const struct resample_filter *filter;
    int64_t first_frame;
    int card_rate_hz;
    const struct original_block *original; /* while a new block is being delivered */

    int32_t next_seq;
    struct send_history blocks, cues;
    struct extent_message extent;
    double extent_at, extent_interval;
    double finished_at;

    struct subscription *subscriptions; /* by target slot */
    int subscription_count;
    uint8_t metadata[];
};

struct send_stream_plan {
    uint64_t serial;
    struct format format;
    struct stream_span span;
    bool follows_on;
    struct typed_data metadata;
};

/* Feed it `first` next. NULL without memory. */
struct send_stream *send_stream_create(struct source_context *context,
                                       const struct send_stream_plan *plan,
                                       const struct chunk *first);
void send_stream_destroy(struct send_stream *stream);

static inline bool send_stream_is_capturing(const struct send_stream *stream)
{
    return stream->encoder;
}

/* After its end it still needs chunks, for the pace at which to send what the filters hold. */
void send_stream_feed(struct send_stream *stream, const struct chunk *chunk);

/* Fades out from `frame` on, or with 0 `fade_frames` stops just before it. */
void send_stream_end(struct send_stream *stream, int64_t frame, int fade_frames);

/* Ends with the last block sent: no more audio is coming. */
void send_stream_cut(struct send_stream *stream);

void send_stream_add_cue(struct send_stream *stream, double position, int32_t channel,
                         const struct typed_data *content);

/* The age up to which audio may be resent. */
double send_stream_history_seconds(const struct source_context *context);

/* Fits its history to the context's settings and sinks. */
void send_stream_configure(struct send_stream *stream);
