/* Neighbouring channels of one sender that travel together, made into one stream for the engine.
 * All strands with one address and id are one source, on one time line. */
#pragma once

#include "dialect/aoo1/cadence.h"
#include "dialect/aoo1/overlap.h"
#include "dialect/dialect.h"
#include "wire/aoo1/bundle.h"

/* What a strand keeps for its life. */
struct strand_shape {
    int32_t first_number, channels, resampling;
    int32_t rate_hz, block_frames, overlap;
};

struct strand {
    struct strand *next;
    struct endpoint source;
    struct strand_shape shape;
    int onset;
    int32_t salt;
    struct format_message description;
    struct overlap *overlap;
    size_t memory_bytes;

    struct cadence cadence;
    int64_t hop; /* of its newest bundle */
    int64_t flushed_hop;
    double described_at;
};

size_t strand_memory_bytes(const struct strand_shape *shape);

/* `sibling` is the source's strand that was heard last, or NULL. NULL without memory. */
struct strand *strand_create(const struct adapter_context *context, const struct endpoint *source,
                             const struct strand_shape *shape, const struct bundle_head *head,
                             int32_t sequence, const struct strand *sibling);

/* With a context, it first tells the engine that the stream is over. */
void strand_destroy(struct strand *strand, const struct adapter_context *context);

/* False, with nothing done, if the bundle does not continue this strand. */
bool strand_take(struct strand *strand, const struct adapter_context *context,
                 const struct bundle_head *head, const struct bundle_channel *channels);

/* Whether the two have just taken bundles of one instant, and given them different places. */
bool strand_is_out_of_step(const struct strand *strand, const struct strand *other);

/* Passes on what overlapping blocks hold beyond a bundle that does not come. Returns when to call
 * again. */
double strand_service(struct strand *strand, const struct adapter_context *context);
