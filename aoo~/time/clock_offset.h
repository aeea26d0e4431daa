/* Estimates the line from a far end's monotonic clock to ours, from pings. The sink uses it for
 * `sync 1`, on the network thread.
 *
 * A packet cannot arrive before it left, so each direction of a ping bounds the offset from one
 * side. The fastest packet of each direction in a window gives the tightest bounds, and the middle
 * between them feeds a DLL. The *gap* between the bounds is the least round trip. A path that is
 * slower one way shifts the result by half the difference. */
#pragma once

#include "time/dll.h"

#include <stdbool.h>

enum { CLOCK_OFFSET_GAPS = 16 };

/* `sent` and `returned` are on our clock, the other two on theirs. */
struct ping_times {
    double sent, received, answered, returned;
};

/* Begins as all zeros. */
struct clock_offset {
    bool is_known;
    struct dll dll;
    double began;

    struct {
        double first_time, least_out, least_back, sum_of_trips;
        int pings;
    } window;
    double gaps[CLOCK_OFFSET_GAPS]; /* between the bounds, in the last windows */
    int gap_count, next_gap;

    /* Of the last window, or of the first while it lasts: the gap, and the error of its middle that
     * the jitter makes likely. */
    double last_gap, last_noise;

    struct point upper_bound; /* of that window: the line cannot truly pass above it */
};

/* Returns whether the line moved. */
bool clock_offset_feed(struct clock_offset *offset, struct ping_times times);

/* What to add to the line so that a time is not mapped too early, while only a few pings have come
 * through much jitter. It is 0 on a quiet path, and once the line has settled. */
double clock_offset_margin(const struct clock_offset *offset);
