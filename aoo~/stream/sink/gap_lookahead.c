#include "stream/sink/gap_lookahead.h"

#include "base/numbers.h"

/* Of a gap, and of the audio after it. It bounds the search where blocks are tiny. */
enum { MOST_BLOCKS = 64 };

static bool has_audio(struct block_ring *ring, int64_t seq)
{
    const struct assembly *block = block_ring_borrow(ring, seq);
    if (!block) return false;
    const bool is_empty = block->total_bytes == 0;
    block_ring_return(ring, seq);
    return !is_empty;
}

/* 0 if its end is not in sight. */
static int gap_blocks(struct block_ring *ring, int64_t seq)
{
    const int64_t most = min_int64(block_ring_newest(ring) - seq, MOST_BLOCKS);
    for (int blocks = 1; blocks <= most; blocks++)
        if (has_audio(ring, seq + blocks)) return blocks;
    return 0;
}

/* PCM has no state, so a block can be decoded now and again in its turn. */
static bool peek(struct reader *reader, int64_t seq, struct planes audio)
{
    const struct assembly *block = block_ring_borrow(reader->ring, seq);
    if (!block) return false;
    const bool is_decoded = reader_decode_block(reader, block, audio);
    block_ring_return(reader->ring, seq);
    return is_decoded;
}

void gap_look_ahead(struct reader *reader, int64_t seq, struct planes scratch)
{
    const int channels = reader->format.channels, block_frames = reader->format.block_frames;
    const int blocks = gap_blocks(reader->ring, seq);
    const int wanted = min_int(concealer_frames_wanted(reader->concealer, blocks * block_frames),
                               MOST_BLOCKS * block_frames);
    const struct planes after = conceal_workspace_after(&reader->budget->concealment, channels);
    int frames = 0;
    for (int64_t next = seq + blocks; frames < wanted && peek(reader, next, scratch); next++) {
        const int piece = min_int(block_frames, wanted - frames);
        planes_copy(planes_from(after, frames), scratch, channels, piece);
        frames += piece;
    }
    concealer_interpolate(reader->concealer, blocks * block_frames, after, frames);
}
