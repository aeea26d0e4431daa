/* Makes one stream's blocks out of captured chunks: cuts and fades at exact frames, converts the
 * rate, and gathers blocks. A stream always begins with a whole chunk, silent up to its first
 * frame, so that a note's blocks leave as promptly as any others. */
#pragma once

#include "codec/format.h"
#include "dsp/resampler.h"
#include "stream/source/shared/capture_queue.h"

/* What is heard of the input, in captured frames. */
struct stream_span {
    int64_t first, fade_in_frames;
    int64_t fade_out_from, end; /* INT64_MAX while the end is open */
    int64_t fade_out_frames;    /* the end may come before the fade is over */
};

struct block_builder {
    struct stream_span span;
    int channels, block_frames;
    double step;
    struct resampler *resampler; /* NULL if the rates are equal */
    struct planes shaped, block;
    int filled_frames;
};

typedef void block_handler(void *owner, struct planes block);

/* The filter is NULL if the format has the card's rate. False without memory. */
bool block_builder_init(struct block_builder *builder, const struct format *format,
                        int card_rate_hz, const struct resample_filter *filter,
                        struct stream_span span);
void block_builder_release(struct block_builder *builder);

/* Captured frames that can come before the next block is complete; it may err low. */
int block_builder_frames_needed(const struct block_builder *builder);

/* Calls `handle` for each block that the chunk completes. */
void block_builder_feed(struct block_builder *builder, const struct chunk *chunk,
                        block_handler *handle, void *owner);
