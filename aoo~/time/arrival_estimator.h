/* Estimates when a source's packets arrive. It gives the *arrival line*, which maps the position at
 * which a packet can be sent to our time at which the fastest packets arrive, and the jitter: how
 * much later the others are. The sink's playout scheduler and the AOO 2.0 adapter use it, on the
 * network thread. */
#pragma once

#include "time/min_delay_filter.h"
#include "time/step_detector.h"

struct arrival_estimator {
    struct min_delay_filter min_delay;
    struct step_detector step_detector;

    bool has_suspect;         /* the last packet was implausibly early, */
    double suspect_earliness; /* by this much */

    bool has_reported_slope; /* the source has told us its sound card's rate */
    double reported_slope;

    double mean_lateness, lateness_deviation;
    int lateness_count;
};

void arrival_estimator_init(struct arrival_estimator *arrival);

/* False for a packet that is far ahead of its time, which should be dropped. If the next is about
 * as early, the change is real, and that one is accepted. */
bool arrival_estimator_is_plausible(struct arrival_estimator *arrival, double position, double now);

/* Takes the first packet of a time line, and a guess at its slope. The jitter is kept. */
void arrival_estimator_begin(struct arrival_estimator *arrival, struct line line);

/* Takes the slope that the source has measured for its own sound card. A new rate is then followed
 * at once, lateness that grows without one is known to be a queue, and only the ratio of the two
 * system clocks is left to learn. Returns whether the line has stepped. */
bool arrival_estimator_take_reported_slope(struct arrival_estimator *arrival, double slope);

/* How long a block may have to wait for the next callback of the source's sound card. */
void arrival_estimator_expect_ripple(struct arrival_estimator *arrival, double seconds);

/* Takes a packet that is newer than all before it. When all packets have been later than
 * `tolerable_seconds` for `hold_seconds`, the line steps to where they now arrive. Returns a set of
 * enum min_delay_change. */
unsigned arrival_estimator_feed(struct arrival_estimator *arrival, double position, double now,
                                double tolerable_seconds, double hold_seconds);

/* Takes the lateness of a block that was not resent. */
void arrival_estimator_learn_jitter(struct arrival_estimator *arrival, double lateness);

/* The line has stepped later by `seconds`. That delay had been measured as jitter, and is taken out
 * of it. */
void arrival_estimator_discount_jitter(struct arrival_estimator *arrival, double seconds);

/* The lateness that few packets exceed: the mean, plus this many mean deviations. */
#define ARRIVAL_JITTER_DEVIATIONS 2.5
static inline double arrival_estimator_jitter_seconds(const struct arrival_estimator *arrival)
{
    return arrival->mean_lateness + ARRIVAL_JITTER_DEVIATIONS * arrival->lateness_deviation;
}
