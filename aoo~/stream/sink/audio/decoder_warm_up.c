#include "stream/sink/audio/decoder_warm_up.h"

#include "base/numbers.h"

/* An Opus decoder needs up to this much of a stream to reach its level. It is divided among the
 * channels, so that warming up a wide stream costs no more, down to LEAST_BLOCKS. */
static const double WARM_UP_SECONDS = 0.2;

enum {
    LEAST_BLOCKS = 3,

    /* What a player may decode in the tick in which it begins. It is charged in advance. */
    FIRST_BLOCKS = 2,

    /* If more were charged, the budget might warm a wide stream up more slowly than it plays. */
    MOST_CHARGED_CHANNELS = 40
};

static bool has_room(const struct block_reader *reader)
{
    return reader->budget->warm_up_seconds > 0;
}

static void charge(struct block_reader *reader, int blocks)
{
    reader->budget->warm_up_seconds -= blocks * format_block_seconds(&reader->format) *
                                       min_int(reader->format.channels, MOST_CHARGED_CHANNELS);
}

/* The decoder keeps its state if it can go on from there without a break. */
static void choose_start(struct block_reader *reader, int64_t until_seq)
{
    const double blocks =
        WARM_UP_SECONDS / reader->format.channels / format_block_seconds(&reader->format);
    const int64_t first = until_seq - max_int((int)blocks, LEAST_BLOCKS);
    const int64_t seq = reader->decoder_seq;
    if (seq == until_seq ||
        (seq >= first - LEAST_BLOCKS && seq < until_seq && block_ring_has(reader->ring, seq)))
        return;
    decoder_reset(reader->decoder);
    if (first > 0 || !block_ring_has(reader->ring, 0)) decoder_join(reader->decoder);
    reader->decoder_seq = first;
}

/* Returns false if the budget runs out. It stops only at a block that has arrived, so that the next
 * call can go on from there. */
static bool decode_until(struct block_reader *reader, int64_t until_seq)
{
    reader->is_contiguous = reader->has_early = false;
    choose_start(reader, until_seq);
    for (; reader->decoder_seq < until_seq; reader->decoder_seq++) {
        const int64_t seq = reader->decoder_seq;
        if (!block_ring_has(reader->ring, seq)) continue;
        if (!has_room(reader)) return false;
        const struct fragment_buffer *block = block_ring_borrow(reader->ring, seq);
        if (!block) continue;
        block_decode(block, &reader->format, reader->decoder, reader->early);
        block_ring_return(reader->ring, seq);
        charge(reader, 1);
    }
    return true;
}

bool decoder_warm_up_to(struct block_reader *reader, double position)
{
    if (!reader->codec->has_state) return true;
    const int64_t seq = block_reader_first_block(reader, position);
    const bool can_skip = block_reader_can_skip_to(reader, position);
    if (reader->is_warm && (can_skip || seq == reader->decoder_seq)) return true;

    /* The attack of a new stream cannot wait, and has no blocks before it. Any other player begins
     * in a tick that still has room for its first blocks. */
    const bool is_urgent = seq <= reader->first_seq;
    reader->is_warm = (is_urgent || has_room(reader)) && (can_skip || decode_until(reader, seq)) &&
                      (is_urgent || has_room(reader));
    if (reader->is_warm) charge(reader, FIRST_BLOCKS);
    return reader->is_warm;
}
