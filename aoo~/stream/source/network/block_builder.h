/* Makes one stream's blocks out of captured chunks: cuts and fades at exact frames, converts the
 * sample rate, and gathers the frames into blocks for the stream encoder. A stream always begins
 * with a whole chunk, silent up to its first frame, so that a note's blocks leave as promptly as
 * any others. For the network thread. */
#pragma once

#include "codec/format.h"
#include "dsp/resampler.h"
#include "stream/source/shared/capture_queue.h"

/* The part of the input that a stream carries, in captured frames. */
struct stream_span {
    int64_t first, fade_in_frames;
    int64_t fade_out_from, end; /* INT64_MAX while the end is open */
    int64_t fade_out_frames;    /* the end may come before the fade is over */
};

struct block_builder {
    struct stream_span span;
    int channels, block_frames;
    double step;                 /* captured frames for each frame of the stream */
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

/* How many more captured frames the next block needs. The answer may be too low, never too high. */
int block_builder_frames_needed(const struct block_builder *builder);

/* Calls `handle` for each block that the chunk completes. */
void block_builder_feed(struct block_builder *builder, const struct chunk *chunk,
                        block_handler *handle, void *owner);
