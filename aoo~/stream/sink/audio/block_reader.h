/* Reads a stream's blocks from its ring as one unbroken signal at our rate: decodes the blocks that
 * are there, conceals those that are not, and resamples. Each player has one. For the audio thread.
 *
 * Positions here are counted in frames of the stream. */
#pragma once

#include "base/numbers.h"

#include "stream/sink/audio/tick_budget.h"
#include "stream/sink/shared/block_decode.h"
#include "stream/sink/shared/shared_player.h"

/* Since the owner last cleared them. */
struct block_counts {
    int64_t played;
    int64_t dropped; /* not there in time; counted when a later block is played */
    int64_t empty;   /* the source had no audio for them */
};

struct block_reader {
    struct format format;
    const struct codec_traits *codec;
    int64_t first_seq;
    int lookahead_frames;
    bool conceals, uses_predictor;
    struct block_ring *ring;
    struct block_ring
        *later_ring; /* of the player that is to take over, where new blocks go; or NULL */
    struct decoder *decoder;
    struct concealer *concealer;
    struct resampler *resampler;
    struct tick_budget *budget;

    /* The position is kept as a block and a small difference, which gathers no rounding error. */
    int64_t next_seq;
    double buffered_frames; /* in the resampler, ahead of the position */
    bool is_contiguous;     /* the decoder and the resampler are at that position */

    int64_t decoder_seq; /* the block after the last one that the decoder was given */
    bool is_warm;        /* see decoder_warm_up.h */

    /* The block `next_seq`, if block_reader_decode_ahead() has decoded it. */
    struct planes early;
    bool has_early;

    bool counts_drops; /* blocks that are skipped after `last_played_seq` count as dropped */
    int64_t last_played_seq;
    int missing_blocks;      /* in a row, up to now */
    bool has_concealed;      /* since the last seek */
    int64_t concealed_frame; /* where the last concealed block begins */
    bool has_fallen_silent;  /* the last block that came ended in silence */
    int onset;               /* the first outlet that the last block asked for */
    struct block_counts counts;
};

void block_reader_init(struct block_reader *reader, const struct shared_player *shared,
                       struct tick_budget *budget);

static inline double block_reader_position(const struct block_reader *reader)
{
    return (double)(reader->next_seq * reader->format.block_frames) - reader->buffered_frames;
}

/* From the position to the end of the newest block that has arrived. */
static inline double block_reader_buffered_seconds(const struct block_reader *reader)
{
    const int64_t end = (block_ring_newest(reader->ring) + 1) * reader->format.block_frames;
    return ((double)end - block_reader_position(reader)) / reader->format.rate_hz;
}

/* The first block that is needed to read from this position. */
static inline int64_t block_reader_first_block(const struct block_reader *reader, double position)
{
    return floor_int64((position - reader->lookahead_frames) / reader->format.block_frames);
}

/* Whether a decoder that has state can go on from there with no block left out or decoded twice. */
static inline bool block_reader_can_skip_to(const struct block_reader *reader, double position)
{
    return reader->codec->has_state && reader->is_contiguous &&
           position >= block_reader_position(reader) &&
           block_reader_first_block(reader, position) <= reader->next_seq;
}

/* Whether it has concealed a block beyond the stream's end, because the message that told the end
 * came late. That sound has to be faded out. */
static inline bool block_reader_has_overshot(const struct block_reader *reader,
                                             const struct playout_schedule *schedule)
{
    return reader->has_concealed && reader->concealed_frame >= schedule->end_frame;
}

/* The blocks up to the next one that is played are skipped on purpose, and not counted as dropped.
 */
static inline void block_reader_excuse_gap(struct block_reader *reader)
{
    reader->counts_drops = false;
}

/* Whether any block that is needed between these two positions has arrived. It also sets `onset`
 * from that block, since the first read may end just before it. */
bool block_reader_find_audio(struct block_reader *reader, double from, double to);

/* Only to a position that decoder_warm_up_to() has just allowed. With `fade_in`, even the stream's
 * first block fades in. */
void block_reader_seek(struct block_reader *reader, double position, bool fade_in);

/* Decodes the next block before it is needed, if it has arrived and less than `share` of a block is
 * left in the resampler. Only a codec with state is costly enough for that to be done. */
void block_reader_decode_ahead(struct block_reader *reader, const struct playout_schedule *schedule,
                               double share);

/* `step` is the frames of the stream for each frame of output. */
void block_reader_read(struct block_reader *reader, const struct playout_schedule *schedule,
                       struct planes output, int frames, double step);
