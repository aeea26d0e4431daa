/* The state of one stream that a source sends: a note, or a stretch of audio in one format. It is
 * encoded once for all targets, and is kept after its end to answer requests. The stream encoder
 * fills it, and the fanout and the resender send from it. For the network thread. */
#pragma once

#include "codec/codec.h"
#include "stream/source/network/block_builder.h"
#include "stream/source/network/send_history.h"
#include "stream/source/network/source_context.h"

/* What one target is sent of a stream. */
struct subscription {
    bool is_open;
    int32_t salt;
    int32_t first_seq, first_cue;

    /* Its own versions, while its path is congested or needs smaller packets. */
    struct send_history own_blocks, own_cues;
    struct encoder *own_encoder;
};

struct send_stream {
    struct send_stream *older;
    uint64_t serial;
    struct format_message description;
    int32_t salt; /* for new subscriptions; renewed when one closes, since that sink may return */

    /* Only while it is being encoded. */
    struct block_builder builder;
    struct encoder *encoder;
    const struct resample_filter *filter;
    int64_t first_frame;
    int card_rate_hz;

    int32_t next_seq;
    struct send_history blocks, cues;
    struct extent_message extent;
    double extent_at, extent_interval; /* of its next repeat */
    double finished_at;                /* when encoding stopped */

    struct subscription *subscriptions; /* by target slot */
    int subscription_count;
    uint8_t metadata[];
};

void send_stream_destroy(struct source_context *context, struct send_stream *stream);

static inline bool send_stream_is_encoding(const struct send_stream *stream)
{
    return stream->encoder;
}

/* Frees what only encoding needs. */
void send_stream_stop_encoding(struct source_context *context, struct send_stream *stream);

/* Whether its extent tells a sink anything: that there were cues, or where it ends. */
static inline bool send_stream_has_extent(const struct send_stream *stream)
{
    return stream->extent.cues > 0 || stream->extent.end != STREAM_GOES_ON;
}

/* The age up to which audio may be resent. */
double send_stream_history_seconds(const struct source_context *context);

/* Fits the length of its history to the settings and the sinks. False without memory. */
bool send_stream_fit_history(const struct source_context *context, struct send_stream *stream);

/* Of `newest` and the older ones, the stream that the target knows by this salt, or NULL. */
struct send_stream *send_stream_find(struct send_stream *newest, const struct target *target,
                                     int32_t salt);

/* NULL unless the target has an open one. */
const struct subscription *subscription_of(const struct send_stream *stream,
                                           const struct target *target);

/* Frees its own versions. */
void subscription_release(struct subscription *subscription);

/* The version of a block or cue that was sent to that subscriber, or NULL. */
const struct history_entry *subscription_find_block(const struct send_stream *stream,
                                                    const struct subscription *subscription,
                                                    int32_t seq);
const struct history_entry *subscription_find_cue(const struct send_stream *stream,
                                                  const struct subscription *subscription,
                                                  int32_t seq);
