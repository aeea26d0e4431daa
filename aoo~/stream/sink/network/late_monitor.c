#include "stream/sink/network/late_monitor.h"

/* Audio no longer counts as flowing after a block and this long without a packet. */
static const double PAUSE_SECONDS = 0.5;

void late_monitor_note(struct late_monitor *lateness, const struct receive_stream *stream,
                       int32_t wire_seq, double arrived)
{
    const struct format *format = &stream->description.format;
    const double block_seconds = format_block_seconds(format);
    lateness->audio_until = arrived + PAUSE_SECONDS + block_seconds;

    const struct shared_input *input = stream->state->input;
    const int64_t dropped = input ? atomic_load(&input->meters.dropped_blocks) : 0;
    if (dropped > lateness->dropped_blocks) lateness->gaps_until = arrived + STATUS_RECENT_SECONDS;
    lateness->dropped_blocks = dropped;
    if (!stream->is_placed) return;

    const double position = stream->description.origin +
                            (double)receive_stream_unwrap(stream, wire_seq) * block_seconds -
                            (double)stream->player->lookahead_frames / format->rate_hz;
    const double late_seconds = arrived - line_at(stream->placement.output, position);
    if (late_seconds <= 0) return;

    /* A smaller lateness replaces the worst when that is half expired, so that steady lateness is
     * reported without a break. */
    if (late_seconds < lateness->late_seconds &&
        arrived < lateness->late_until - STATUS_RECENT_SECONDS / 2)
        return;
    lateness->late_seconds = late_seconds;
    lateness->late_until = arrived + STATUS_RECENT_SECONDS;
}
