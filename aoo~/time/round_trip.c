#include "time/round_trip.h"

#include "base/numbers.h"

/* The average is over this many trips. */
enum { MEMORY = 8 };

/* So many outliers in a row are a new route. At the usual pace of pings, one stall delays
 * fewer. */
enum { NEW_ROUTE_TRIPS = 4 };

/* A trip is an outlier if it is off by more than this share plus the margin, which is for the very
 * short trips of a local network. */
static const double OUTLIER_SHARE = 0.25, MARGIN_SECONDS = 1e-3;

/* The deviation begins at this part of the first trip. */
static const double FIRST_DEVIATION_PARTS = 16;

/* Too high an estimate stops all resending. So one trip counts for at most this many times the
 * estimate, and a trip below the given part of it restarts the average. */
static const double MOST_GROWTH = 2, RESTART_PARTS = 4;

static bool shows_new_route(struct round_trip *trip, double seconds)
{
    const double error = seconds - trip->seconds;
    const bool goes_on = trip->outliers > 0 && (error > 0) == (trip->least_outlier > trip->seconds);
    trip->least_outlier = goes_on ? lesser(trip->least_outlier, seconds) : seconds;
    const bool is_outlier = fabs(error) > OUTLIER_SHARE * trip->seconds + MARGIN_SECONDS;
    trip->outliers = is_outlier ? 1 + (goes_on ? trip->outliers : 0) : 0;
    return trip->outliers == NEW_ROUTE_TRIPS;
}

void round_trip_feed(struct round_trip *trip, double seconds)
{
    seconds = greater(seconds, 0);
    if (trip->count == 0 || shows_new_route(trip, seconds)) {
        if (trip->count > 0) seconds = trip->least_outlier;
        *trip = (struct round_trip){
            .seconds = seconds, .deviation = seconds / FIRST_DEVIATION_PARTS, .count = 1};
        return;
    }
    seconds = lesser(seconds, MOST_GROWTH * trip->seconds + MARGIN_SECONDS);
    if (seconds < trip->seconds / RESTART_PARTS) trip->count = 1;
    trip->count = min_int(trip->count + 1, MEMORY);
    const double error = seconds - trip->seconds;
    trip->seconds += error / trip->count;
    trip->deviation += (fabs(error) - trip->deviation) / trip->count;
    trip->deviation = lesser(trip->deviation, trip->seconds / 2);
}
