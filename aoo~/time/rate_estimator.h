/* Finds that a clock runs at another rate than a DLL believes: from the start, or after a change.
 *
 * A narrow DLL cannot, since such errors soon look like steps to it. So this keeps the earliest
 * event of each recent window as it came, whatever steps the line took, and asks whether the newest
 * of them lie on a line of another slope, better than steps or chance would explain. */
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

/* What else is known. A queue that grows looks just like a slow clock, but ends. */
struct rate_prior {
    double slope;
    double confirm_seconds; /* for which a slope far from that must have held */
    bool is_measured;       /* by other means, and better than the points could */

    /* Blocks that do not fit a sound card's callbacks wait for them by up to this much, in a slow
     * sawtooth. One of its teeth would pass for a slope. */
    double ripple_seconds;

    /* Of few events that scatter widely, even a window's earliest is late: by this on average, give
     * or take as much. The events show that long before the windows do. */
    double lateness_seconds;
};

/* `slope` is the one believed so far. Returns whether a window has ended. */
bool rate_estimator_feed(struct rate_estimator *estimator, struct point event, double slope);

/* Call it when a window has ended. If `slope` is wrong, gives the state of a DLL that has seen only
 * the points at the new rate, which may be beyond what a DLL follows. */
bool rate_estimator_find_change(struct rate_estimator *estimator, double slope,
                                struct rate_prior prior, struct dll *found);
