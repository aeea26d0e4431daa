#include "stream/sink/recording/stream_placement.h"

/* A stream is joined to audio that ends this near to it, unless the clocks disagree by more. */
static const double JOIN_SECONDS = 0.5, JOIN_ERROR_SECONDS = 0.02;

/* An exact track may leave the clocks by this much, and by this share of the take. More is no drift
 * of a crystal. */
static const double EXACT_ERROR_SECONDS = 1, EXACT_ERROR_SHARE = 1e-3;

struct line placement_of_beginning(const struct playout_schedule *schedule, const struct take *take,
                                   const struct track *track, double position)
{
    const struct line clocks = placement_by_clocks(schedule, take);
    const double due = line_at(clocks, position);
    const double error =
        track->has_anchor ? fabs(line_at(track->anchor, position) - due) : INFINITY;
    if (!take->is_exact) {
        const bool is_near = fabs(position - track->anchor.x) < JOIN_SECONDS;
        return is_near && error < JOIN_ERROR_SECONDS ? track->anchor : clocks;
    }
    if (error < EXACT_ERROR_SECONDS + EXACT_ERROR_SHARE * take_elapsed_seconds(take))
        return track->anchor;

    /* A fast source may have filled its track beyond the present. */
    const int rate_hz = track->shape.rate_hz;
    int64_t frame = take_frame_at(due, rate_hz);
    if (track->end_frame > 0) frame = max_int64(frame, track->end_frame);
    return (struct line){position, (double)frame / rate_hz, 1};
}
