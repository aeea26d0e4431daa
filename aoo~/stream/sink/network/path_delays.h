/* The delay to report of a source that comes by several paths. The delay of the first copy would
 * rise when the fastest path fails or fills, and the source would thin a stream that another path
 * carries whole. So each path's delay is counted from its own floor, and the least is reported. */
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
    double anchor; /* added to the queue, so that the reports go on from those for one path */
    double period_at;
    bool has_position;
    double position, drift_seconds; /* what the rate error of the source's card adds to a delay */
    double window_bytes;            /* of first copies */
};

/* Every copy of a block: `delay` is from `position`, at which it could be sent, to its arrival.
 * `card_slope` is that of the source's clock. */
void path_delays_note(struct path_delays *delays, int path, double position, double delay,
                      double card_slope);

/* Every copy of a data or repair packet. */
void path_delays_count(struct path_delays *delays, int path, size_t payload_bytes, bool is_first);

/* Replaces the window of the first copies by that of the best path, and opens new windows. Returns
 * the bytes to leave out of the report: full paths drop different packets, and so bring more
 * together than a stream may have that is to fit one of them. */
double path_delays_report(struct path_delays *delays, struct delay_window *window, double now);
