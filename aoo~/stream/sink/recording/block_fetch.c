#include "stream/sink/recording/block_fetch.h"

#include "stream/sink/shared/block_decode.h"

/* How long a block that cannot be asked for may come after later ones. */
static const double REORDER_SECONDS = 0.5;

static bool gets_nothing_more(const struct recorded_stream *stream, const struct take *take)
{
    return stream->is_released || stream->is_abandoned || take->is_closing;
}

/* For a block that is missing, and older than the newest. */
static bool may_yet_come(const struct recorded_stream *stream, const struct take *take, int64_t seq)
{
    const struct playout_schedule *schedule = stream->schedule;
    const double seconds = cursor_seconds_of(stream, cursor_position_of(stream, seq));
    const double deadline = schedule->can_resend
                                ? line_at(schedule->output, seconds)
                                : line_at(schedule->captured_here, seconds) + REORDER_SECONDS;
    return !gets_nothing_more(stream, take) && take->now < deadline;
}

/* For when all that has come has been read. A source that has paused may go on at any time. */
static bool may_go_on(const struct recorded_stream *stream, const struct take *take)
{
    const bool is_over = take_elapsed_seconds(take) > take->seconds + REORDER_SECONDS;
    return !gets_nothing_more(stream, take) && (stream->schedule->can_resend || !is_over);
}

bool block_fetch_must_wait(const struct recorded_stream *stream, const struct take *take,
                           int64_t seq)
{
    return seq > block_ring_newest(stream->latest->ring) ? may_go_on(stream, take)
                                                         : may_yet_come(stream, take, seq);
}

void block_fetch_end_gap(struct recorded_stream *stream, const struct take *take, int64_t frame)
{
    if (stream->is_in_gap) track_deliver(stream->track, take, TAKE_LOST, stream->gap_frame, frame);
    stream->is_in_gap = false;
}

static bool decode(const struct recorded_stream *stream, int64_t seq, struct planes audio)
{
    const struct fragment_buffer *block = block_ring_borrow(stream->latest->ring, seq);
    if (!block) return false;
    const bool is_decoded =
        block->total_bytes > 0 &&
        block_decode(block, cursor_format(stream), stream->first->chain.decoder, audio);
    block_ring_return(stream->latest->ring, seq);
    return is_decoded;
}

/* Unless the take is exact, the concealer keeps the edges of a gap from clicking. */
static void fill_block(struct recorded_stream *stream, const struct take *take, int64_t seq,
                       struct planes audio)
{
    const struct format *format = cursor_format(stream);
    const struct decode_chain *chain = &stream->first->chain;
    const int64_t frame = cursor_frame_of(stream, cursor_position_of(stream, seq));
    bool has_audio = decode(stream, seq, audio);
    if (has_audio) {
        block_fetch_end_gap(stream, take, frame);
    } else {
        if (!stream->is_in_gap) stream->gap_frame = frame;
        stream->is_in_gap = true;
        has_audio = decoder_conceal(chain->decoder, audio);
    }
    if (take->is_exact && !has_audio) planes_clear(audio, format->channels, format->block_frames);
    if (take->is_exact) return;
    (has_audio ? concealer_pass : concealer_fill)(chain->concealer, audio, format->block_frames);
}

bool block_fetch_next(struct recorded_stream *stream, const struct take *take)
{
    const struct format *format = cursor_format(stream);
    struct block_ring *ring = stream->latest->ring;
    const int64_t seq = stream->next_seq;
    if (seq >= stream->begin_seq && seq < stream->end_seq) {
        const bool has_ended =
            cursor_position_of(stream, seq) >= (double)stream->schedule->end_frame;
        const bool is_beyond = seq > block_ring_newest(ring);
        if (!has_ended && !block_ring_has(ring, seq) && block_fetch_must_wait(stream, take, seq))
            return false;
        if (has_ended || is_beyond) stream->end_seq = seq;
    }
    const struct planes audio =
        resampler_append(stream->first->chain.resampler, format->block_frames);
    if (seq >= stream->begin_seq && seq < stream->end_seq)
        fill_block(stream, take, seq, audio);
    else
        planes_clear(audio, format->channels, format->block_frames);
    stream->next_seq++;
    stream->buffered_frames += format->block_frames;
    return true;
}
