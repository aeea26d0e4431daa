/* Detects that a clock runs at another rate than a DLL has assumed, from the start or after a
 * change. Part of the minimum-delay filter, on its thread.
 *
 * A narrow DLL cannot do that, since such errors soon look like steps to it. So this keeps the
 * earliest event of each recent window as a *point*, unaffected by any steps of the line. It then
 * tests whether a line of another slope explains the newest points better than steps or chance
 * do. */
#pragma once

#include "time/dll.h"

#include <stdbool.h>

#define CLOCK_WINDOW_SECONDS 0.25

/* The most that the system clocks of two machines usually differ by. */
#define SYSTEM_CLOCK_TOLERANCE 300e-6

enum { MIN_WINDOW_EVENTS = 4, RATE_ESTIMATOR_POINTS = 32 };

/* Begins as all zeros. */
struct rate_estimator {
    struct point points[RATE_ESTIMATOR_POINTS]; /* newest first */
    int count;
    int count_at_rate; /* of those, since the rate last changed */

    double noise;  /* how far the points typically lie from their line; 0 until that is known */
    double spread; /* from the earliest to the latest event of the last window */

    struct {
        struct point earliest, last;
        double first_x, spread;
        int events;
    } window;
};

/* What is known about the slope apart from the points. It is needed because a growing queue looks
 * just like a slow clock, until it ends. */
struct rate_prior {
    double slope;
    double confirm_seconds; /* for which a very different slope has to hold */
    bool is_measured;       /* by other means, and more exactly than the points allow */

    /* Blocks that do not fit a sound card's callbacks wait for them by up to this much. The wait
     * changes in a slow sawtooth, the *ripple*, one ramp of which could be mistaken for a
     * slope. */
    double ripple_seconds;

    /* If events are few and scatter widely, even a window's earliest is late by this much on
     * average, and varies by as much. It is measured on single events, which show it much sooner
     * than the points do. */
    double lateness_seconds;
};

/* `slope` is the one believed so far. Returns whether a window has ended. */
bool rate_estimator_feed(struct rate_estimator *estimator, struct point event, double slope);

/* Call it when a window has ended. If `slope` is wrong, gives the state of a DLL that has seen only
 * the points at the new rate, which may be beyond what a DLL follows. */
bool rate_estimator_find_change(struct rate_estimator *estimator, double slope,
                                struct rate_prior prior, struct dll *found);
