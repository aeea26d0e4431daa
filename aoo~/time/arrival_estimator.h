/* When a source's packets arrive: the line of the fastest ones, from the position at which a
 * packet can be sent to our time, and how late the others are. */
#pragma once

#include "time/min_delay_filter.h"
#include "time/step_detector.h"

struct arrival_estimator {
    struct min_delay_filter min_delay;
    struct step_detector step_detector;
    double suspect_earliness; /* how early the last packet was, if implausibly so */
    double reported_slope;    /* 0 if the source tells none */

    double mean_lateness, lateness_deviation;
    int lateness_count;
};

void arrival_estimator_init(struct arrival_estimator *arrival);

/* One packet far ahead of its time is a stray; the second in a row that agrees is believed. */
bool arrival_estimator_is_plausible(struct arrival_estimator *arrival, double position, double now);

/* The first packet of a time line, and a guess at its slope. The jitter is kept. */
void arrival_estimator_begin(struct arrival_estimator *arrival, struct line line);

/* The source has measured its own card. With that, a new rate is followed at once, lateness that
 * grows without one is a queue, and only the system clocks' ratio is left to learn. Returns whether
 * the line has stepped. */
bool arrival_estimator_take_reported_slope(struct arrival_estimator *arrival, double slope);

/* How long a block may have to wait for the next callback of the source's sound card. */
void arrival_estimator_expect_ripple(struct arrival_estimator *arrival, double seconds);

/* Takes a packet that is newer than all before it. When they have all been later than
 * `tolerable_seconds` for `hold_seconds`, the line steps back to them. Returns a set of enum
 * min_delay_change. */
unsigned arrival_estimator_feed(struct arrival_estimator *arrival, double position, double now,
                                double tolerable_seconds, double hold_seconds);

/* Takes the lateness of a block that came without being asked for. */
void arrival_estimator_learn_jitter(struct arrival_estimator *arrival, double lateness);

/* The line has stepped back by so much, which until now was taken for jitter. */
void arrival_estimator_discount_jitter(struct arrival_estimator *arrival, double seconds);

/* The lateness that few packets exceed. */
static inline double arrival_estimator_jitter_seconds(const struct arrival_estimator *arrival)
{
    return arrival->mean_lateness + 2.5 * arrival->lateness_deviation;
}
