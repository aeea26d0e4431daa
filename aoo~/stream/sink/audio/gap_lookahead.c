#include "stream/sink/audio/gap_lookahead.h"

#include "base/numbers.h"
#include "stream/sink/shared/block_decode.h"

/* The most blocks of a gap, and of the audio after it, that are looked at. It bounds the time that
 * the search takes where blocks are tiny. */
enum { MOST_BLOCKS = 64 };

static bool has_audio(struct block_ring *ring, int64_t seq)
{
    const struct fragment_buffer *block = block_ring_borrow(ring, seq);
    if (!block) return false;
    const bool is_empty = block->total_bytes == 0;
    block_ring_return(ring, seq);
    return !is_empty;
}

/* The length of the gap that begins at `seq`; 0 if no block after it has arrived. */
static int gap_blocks(struct block_ring *ring, int64_t seq)
{
    const int64_t most = min_int64(block_ring_newest(ring) - seq, MOST_BLOCKS);
    for (int blocks = 1; blocks <= most; blocks++)
        if (has_audio(ring, seq + blocks)) return blocks;
    return 0;
}

/* The codec has no state, so a block can be decoded now and again in its turn. */
static bool peek(const struct gap_lookahead *stream, int64_t seq, struct planes audio)
{
    const struct fragment_buffer *block = block_ring_borrow(stream->ring, seq);
    if (!block) return false;
    const bool is_decoded = block_decode(block, stream->format, stream->decoder, audio);
    block_ring_return(stream->ring, seq);
    return is_decoded;
}

void gap_lookahead_prepare(const struct gap_lookahead *stream, int64_t seq, struct planes scratch)
{
    const int channels = stream->format->channels, block_frames = stream->format->block_frames;
    const int blocks = gap_blocks(stream->ring, seq);
    const int wanted = min_int(concealer_frames_wanted(stream->concealer, blocks * block_frames),
                               MOST_BLOCKS * block_frames);
    const struct planes after = conceal_workspace_after(stream->workspace, channels);
    int frames = 0;
    for (int64_t next = seq + blocks; frames < wanted && peek(stream, next, scratch); next++) {
        const int piece = min_int(block_frames, wanted - frames);
        planes_copy(planes_from(after, frames), scratch, channels, piece);
        frames += piece;
    }
    concealer_interpolate(stream->concealer, blocks * block_frames, after, frames);
}
