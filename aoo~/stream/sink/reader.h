/* Reads a stream's blocks as one unbroken signal at our rate: decodes what is there, conceals what
 * is not, and resamples. All but `init` and `release` are for the audio thread. */
#pragma once

#include "base/numbers.h"
#include "codec/codec.h"
#include "codec/layers.h"
#include "dsp/concealer.h"
#include "dsp/resampler.h"
#include "stream/sink/block_ring.h"
#include "stream/sink/schedule.h"
#include "stream/sink/tick_budget.h"

struct block_counts {
    int64_t played;
    int64_t dropped; /* not there in time; counted once a later one is */
    int64_t empty;   /* the source had nothing for them */
};

struct reader {
    struct format format;
    int64_t first_seq;
    int lookahead_frames;
    bool predicts;
    struct block_ring *ring;
    struct block_ring *later_ring; /* of the voice that is to take over, which gets new blocks */
    struct decoder *decoder;
    struct concealer *concealer;
    struct resampler *resampler;
    struct tick_budget *budget;

    /* The position is kept as a small difference, which gathers no rounding error over days. */
    int64_t next_seq;
    double frames_in_hand;
    bool is_in_place; /* the decoder and the resampler are where these two say */

    int64_t decoder_seq; /* the block that would follow on in the decoder */
    bool is_warm;        /* see stream/sink/warm_up.h */

    /* A costly codec decodes the next block early, so that not all streams do in one tick. */
    struct planes early;
    bool has_early;

    int64_t last_played_seq; /* -1 if the blocks since then do not count as dropped */
    int missing_blocks;      /* in a row, up to now */
    int64_t concealed_frame; /* where the last concealed block begins */
    bool has_fallen_silent;  /* at the end of the last block that came */
    int onset;
    struct block_counts counts;
};

/* Without the ring, which the caller sets. */
size_t reader_memory_bytes(const struct format *format, const struct resample_filter *filter,
                           bool predicts);
bool reader_init(struct reader *reader, const struct format *format, int64_t first_seq,
                 const struct resample_filter *filter, bool predicts);
void reader_release(struct reader *reader);

/* Comes before any of the following. */
void reader_attach(struct reader *reader, struct tick_budget *budget);

static inline bool reader_decode_block(struct reader *reader, const struct assembly *block,
                                       struct planes audio)
{
    const size_t size = (size_t)block->total_bytes;
    return block->is_layered ? layers_decode(&reader->format, block->storage, size, audio)
                             : decoder_decode(reader->decoder, block->storage, size, audio);
}

/* In frames of the stream. */
static inline double reader_position(const struct reader *reader)
{
    return (double)(reader->next_seq * reader->format.block_frames) - reader->frames_in_hand;
}

/* The block that reading at this position begins with. */
static inline int64_t reader_first_block(const struct reader *reader, double position)
{
    return floor_int64((position - reader->lookahead_frames) / reader->format.block_frames);
}

/* Whether an Opus stream can be read from there on with no block left out or decoded twice. */
static inline bool reader_can_skip_to(const struct reader *reader, double position)
{
    return reader->format.codec == CODEC_OPUS && reader->is_in_place &&
           position >= reader_position(reader) &&
           reader_first_block(reader, position) <= reader->next_seq;
}

/* The news of the stream's end came late, and a prediction is sounding that has to be faded out. */
static inline bool reader_has_overshot(const struct reader *reader, const struct schedule *schedule)
{
    return reader->concealed_frame >= schedule->end_frame;
}

/* Whether any block that is needed between these two positions is there. Takes its onset, since
 * the first read may end just short of it. */
bool reader_find_audio(struct reader *reader, double from, double to);

/* Only where warm_up_reader() has just allowed it. With `fade_in`, even the stream's first block
 * fades in. */
void reader_seek(struct reader *reader, double position, bool fade_in);

/* Decodes the next block if it is there, and less than this share of a block is left in hand. */
void reader_work_ahead(struct reader *reader, const struct schedule *schedule, double share);

void reader_read(struct reader *reader, const struct schedule *schedule, struct planes output,
                 int frames, double step);
