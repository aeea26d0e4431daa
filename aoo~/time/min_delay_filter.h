/* Finds the line of the earliest events, among events that can be late but never early: a sound
 * card's ticks, or the arrivals of packets. The card clock uses it on the audio thread, and the
 * arrival estimator on the network thread.
 *
 * Only the earliest event of each short window reaches the DLL, so bursts, queues and stalls do not
 * affect it. An error that is too large for the DLL moves the line in one step. If such steps add
 * up to another slope, the rate estimator finds that. */
#pragma once

#include "time/rate_estimator.h"

#include <stdbool.h>

#define DEFAULT_DLL_BANDWIDTH_HZ 0.012

struct min_delay_filter {
    double bandwidth_hz;
    int step_windows; /* this many late windows in a row are a step, not a queue */
    struct rate_prior prior;

    bool has_begun;
    bool is_settling; /* the first window after a start or step: any earlier event moves the line */
    struct dll dll;
    double noise; /* how far the windows' earliest events typically lie from the line */

    struct {
        double first_x, earliest_x, earliest;
        int events;
    } window;
    int late_windows;
    double late_windows_earliest;

    struct rate_estimator rate;
    double measured_slope; /* the line's, or one that is too far off to follow */
};

enum min_delay_change {
    MIN_DELAY_FILTER_SAME = 0,
    MIN_DELAY_FILTER_MOVED = 1,
    MIN_DELAY_FILTER_STEPPED = 2,      /* it has moved by more than the DLL's steering */
    MIN_DELAY_FILTER_WINDOW_ENDED = 4, /* a window of the rate estimator has ended */
};

/* Takes the first event, and a guess at the slope. */
void min_delay_filter_begin(struct min_delay_filter *min_delay, struct line line);

/* The event due at `x` came at `y`. Returns a set of enum min_delay_change. */
unsigned min_delay_filter_feed(struct min_delay_filter *min_delay, double x, double y);

/* Moves the line by `seconds`, which may be 0, and settles anew. */
void min_delay_filter_step(struct min_delay_filter *min_delay, double x, double seconds);

/* Takes a slope that is known by other means. */
void min_delay_filter_set_slope(struct min_delay_filter *min_delay, double slope);

static inline double min_delay_filter_lateness(const struct min_delay_filter *min_delay, double x,
                                               double y)
{
    return y - line_at(min_delay->dll.line, x);
}
