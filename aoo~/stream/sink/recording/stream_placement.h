/* Where a stream lies in a take. For the control thread. */
#pragma once

#include "stream/sink/recording/track_table.h"
#include "stream/sink/shared/playout_schedule.h"

/* From a position to the seconds of the take, by the best knowledge of the clocks. */
static inline struct line placement_by_clocks(const struct playout_schedule *schedule,
                                              const struct take *take)
{
    return line_chain(schedule->captured_here, (struct line){take->start, 0, 1});
}

/* The same for a stream that begins at `position`. It keeps to the audio that its track has, so
 * that two streams which cross-fade add up, and an exact track has the source's own count of
 * frames. */
struct line placement_of_beginning(const struct playout_schedule *schedule, const struct take *take,
                                   const struct track *track, double position);
