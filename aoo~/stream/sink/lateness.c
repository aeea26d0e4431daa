#include "stream/sink/lateness.h"

#include "stream/sink/inflow.h"

static const double PAUSE_SECONDS = 0.5;

void lateness_note(struct lateness *lateness, const struct inflow *inflow, int32_t wire_seq,
                   double arrived)
{
    const struct format *format = &inflow->description.format;
    const double block_seconds = format_block_seconds(format);
    lateness->audio_until = arrived + PAUSE_SECONDS + block_seconds;

    const struct track *track = inflow->path->track;
    const int64_t dropped = track ? atomic_load(&track->meters.dropped_blocks) : 0;
    if (dropped > lateness->dropped_blocks) lateness->gaps_until = arrived + STATUS_RECENT_SECONDS;
    lateness->dropped_blocks = dropped;
    if (!inflow->is_placed) return;

    const double position = inflow->description.origin +
                            (double)inflow_unwrap(inflow, wire_seq) * block_seconds -
                            (double)inflow->voice->reader.lookahead_frames / format->rate_hz;
    const double late_seconds = arrived - line_at(inflow->placement.output, position);
    if (late_seconds <= 0) return;

    /* A lesser one takes over in good time, so that steady lateness is never out of date. */
    if (late_seconds < lateness->late_seconds &&
        arrived < lateness->late_until - STATUS_RECENT_SECONDS / 2)
        return;
    lateness->late_seconds = late_seconds;
    lateness->late_until = arrived + STATUS_RECENT_SECONDS;
}
