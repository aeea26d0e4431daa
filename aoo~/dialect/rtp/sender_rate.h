/* Measures the rate of a remote sender's sound card, from the pairs of timestamp and wall-clock
 * time in its RTCP sender reports. It has to tell a new rate from a step of either clock. Each
 * remote sender has one, on the network thread. */
#pragma once

#include "time/line.h"

#include <stdbool.h>

/* Begins as all zeros. A *span* is the time between two reports. */
struct sender_rate {
    /* The earlier report from which the slope is being measured, and the transit time then. */
    bool has_anchor;
    struct point anchor;
    double anchor_transit;

    /* The end and the slope of the last short span, and how many in a row had that slope. */
    bool has_last_span;
    struct line last_span;
    int similar_spans;
};

/* `card` goes through the point of a new report, with the slope that was assumed so far. `transit`
 * is the arrival time of the newest packet minus its position. Returns the slope to use now. */
double sender_rate_feed(struct sender_rate *rate, struct line card, double transit);
