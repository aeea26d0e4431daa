#include "time/round_trip.h"

#include "base/numbers.h"

static const int MEMORY = 8;

/* More than one stall holds back, at the usual pace of pings. */
static const int NEW_ROUTE_TRIPS = 4;

static bool shows_new_route(struct round_trip *trip, double seconds)
{
    const double error = seconds - trip->seconds;
    const bool goes_on = trip->outliers > 0 && (error > 0) == (trip->least_outlier > trip->seconds);
    trip->least_outlier = goes_on ? lesser(trip->least_outlier, seconds) : seconds;
    const bool is_outlier = fabs(error) > 0.25 * trip->seconds + 1e-3;
    trip->outliers = is_outlier ? 1 + (goes_on ? trip->outliers : 0) : 0;
    return trip->outliers == NEW_ROUTE_TRIPS;
}

void round_trip_feed(struct round_trip *trip, double seconds)
{
    seconds = greater(seconds, 0);
    if (trip->count == 0 || shows_new_route(trip, seconds)) {
        if (trip->count > 0) seconds = trip->least_outlier;
        *trip = (struct round_trip){.seconds = seconds, .deviation = seconds / 16, .count = 1};
        return;
    }
    /* Too high a figure stops all resending, so one stall must not raise it much, and a figure
     * that proves far too high goes at once. */
    seconds = lesser(seconds, 2 * trip->seconds + 1e-3);
    if (seconds < trip->seconds / 4) trip->count = 1;
    trip->count = min_int(trip->count + 1, MEMORY);
    const double error = seconds - trip->seconds;
    trip->seconds += error / trip->count;
    trip->deviation += (fabs(error) - trip->deviation) / trip->count;
    trip->deviation = lesser(trip->deviation, trip->seconds / 2);
}
