/* One incoming aoo1 stream: consecutive channels of a sender that arrive together. It turns their
 * bundles into format and data messages for the engine. All streams with the same address and id
 * are one source, and share a time line. inbound.h owns them. Network thread. */
#pragma once

#include "dialect/aoo1/overlap.h"
#include "dialect/aoo1/sequence_tracker.h"
#include "dialect/dialect.h"
#include "wire/aoo1/bundle.h"

/* What cannot change during a stream. A bundle with another shape begins a new one. */
struct aoo1_stream_shape {
    int32_t first_number, channels, resampling;
    int32_t rate_hz, block_frames, overlap;
};

struct aoo1_stream {
    struct aoo1_stream *next;
    struct endpoint source;
    struct aoo1_stream_shape shape;
    int onset;
    int32_t salt;
    struct format_message description;
    struct overlap *overlap;
    size_t memory_bytes;

    struct sequence_tracker tracker;
    int64_t hop;         /* of its newest bundle */
    int64_t flushed_hop; /* the last that was delivered without waiting for its own bundle */
    double format_delivered_at;
};

size_t aoo1_stream_memory_bytes(const struct aoo1_stream_shape *shape);

/* `sibling` is the stream of the same source that was heard last, or NULL; the new one is aligned
 * with it. Returns NULL without memory. */
struct aoo1_stream *aoo1_stream_create(const struct adapter_context *context,
                                       const struct endpoint *source,
                                       const struct aoo1_stream_shape *shape,
                                       const struct bundle_head *head, int32_t sequence,
                                       const struct aoo1_stream *sibling);

/* Unless `context` is NULL, this first tells the engine that the stream has ended. */
void aoo1_stream_destroy(struct aoo1_stream *stream, const struct adapter_context *context);

/* Returns false, and does nothing, if the bundle does not continue this stream. */
bool aoo1_stream_take(struct aoo1_stream *stream, const struct adapter_context *context,
                      const struct bundle_head *head, const struct bundle_channel *channels);

/* Whether the two have just taken bundles of the same instant, but put them at different
 * positions. */
bool aoo1_stream_is_misaligned(const struct aoo1_stream *stream, const struct aoo1_stream *other);

/* When a bundle is overdue, delivers what the earlier, overlapping blocks hold of its hop. Returns
 * when to call again. */
double aoo1_stream_service(struct aoo1_stream *stream, const struct adapter_context *context);
