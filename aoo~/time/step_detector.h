/* Tells a lasting step in lateness, such as an xrun or a longer route, from a stall that is being
 * made up for. While the backlog of a stall drains, each event is less late than the last. Used by
 * the xrun detector and the arrival estimator, on their threads. */
#pragma once

#include <stdbool.h>

/* Begins as all zeros. Its owner resets it to that when an event is in time. */
struct step_detector {
    int events;
    double floor; /* the least lateness of these events */
    double since;
};

/* Takes a late event. True once the floor has held for `hold_seconds`; an event more than
 * `band_seconds` above it is a new stall, and begins the count again. */
bool step_detector_feed(struct step_detector *step_detector, double lateness, double now,
                        double band_seconds, double hold_seconds);
