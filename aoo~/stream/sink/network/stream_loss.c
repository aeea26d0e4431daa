#include "stream/sink/network/stream_loss.h"

#include "base/numbers.h"
#include "stream/sink/network/stream_nacks.h"

/* A block is lost if it is still missing when one this much later has come. The ring holds more
 * than that. */
static const double REORDER_SECONDS = 0.2;

/* Bounds the work for one block. Of a longer run of unchecked blocks, only the last are checked. */
enum { MAX_CHECKED_BLOCKS = 16 };

void stream_loss_measure(struct receive_stream *stream, const struct sink_context *context,
                         int64_t seq, bool was_resent)
{
    struct playout_scheduler *playout = &stream->state->playout;
    const double block_seconds = format_block_seconds(&stream->description.format);
    if (was_resent)
        loss_meter_note_loss(&playout->loss, receive_stream_send_position(stream, seq),
                             block_seconds);

    const int64_t last = seq - 1 - (int64_t)(REORDER_SECONDS / block_seconds);
    const int64_t first = max_int64(stream->loss_checked_seq + 1, last - MAX_CHECKED_BLOCKS);
    for (int64_t old = max_int64(first, stream->description.first_seq); old <= last; old++) {
        const struct fragment_buffer *block = block_ring_inspect(stream->player->ring, old);
        if (!block || !fragment_buffer_is_complete(block))
            loss_meter_note_loss(&playout->loss, receive_stream_send_position(stream, old),
                                 block_seconds);
        stream->loss_checked_seq = old;
    }
    if (playout->auto_latency.since_review_seconds > 0 && !was_resent) return;
    const struct session_state *state = stream->state;
    const double lag =
        state->paths ? receive_paths_lag_seconds(state->paths, context->now.seconds) : 0;
    playout_scheduler_allow_for(playout, stream_nacks_retry_seconds(stream, context), lag,
                                block_seconds);
}
