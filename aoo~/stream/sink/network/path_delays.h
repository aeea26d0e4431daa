/* Works out the delay to report in feedback, for a source that sends by several paths. For the
 * network thread.
 *
 * The delay of the first copy would rise whenever the fastest path fails or is congested, and the
 * source would then reduce a stream that another path carries in full. So each path's delay is
 * counted from its own minimum, and the least of those queueing delays is reported. */
#pragma once

#include "base/bounds.h"
#include "stream/sink/network/delay_window.h"

#include <stdbool.h>
#include <stddef.h>

struct path_delay {
    bool has_floor;
    double floor; /* the delay without a queue */
    double newest_position;
    struct delay_window window;
    double window_bytes;
    double period_least, period_packets;
};

/* Begins as all zeros. */
struct path_delays {
    struct path_delay paths[MAX_SINK_PATHS];
    bool is_anchored;
    double anchor; /* added to the queueing delay, so that reports go on from those for one path */
    double period_at;
    bool has_position;
    double position, drift_seconds; /* what the rate error of the source's card adds to a delay */
    double window_bytes;            /* of first copies */
};

/* Call it for every copy of a block. `delay` is from `position`, at which the block could be sent,
 * to its arrival. `card_slope` is that of the source's sound card. */
void path_delays_note(struct path_delays *delays, int path, double position, double delay,
                      double card_slope);

/* Call it for every copy of a data or repair packet. */
void path_delays_count(struct path_delays *delays, int path, size_t payload_bytes, bool is_first);

/* Replaces `window`, which is that of the first copies, by that of the best path, and begins new
 * windows. Returns the bytes to leave out of the report: congested paths drop different packets, so
 * together they deliver more than any one of them can carry. */
double path_delays_report(struct path_delays *delays, struct delay_window *window, double now);
