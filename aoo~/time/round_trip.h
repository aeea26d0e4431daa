/* The smoothed round-trip time to one far end, and its mean deviation. Sources and sinks time their
 * resending by it, on the network thread. */
#pragma once

#include <stdbool.h>

/* Begins as all zeros. */
struct round_trip {
    double seconds;
    double deviation;
    int count;

    /* Trips in a row that are all far off to one side, and the least of them. */
    int outliers;
    double least_outlier;
};

void round_trip_feed(struct round_trip *trip, double seconds);

static inline bool round_trip_is_known(const struct round_trip *trip)
{
    return trip->count > 0;
}
