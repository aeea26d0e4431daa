/* The median of the worst lateness in each of the last short spans of time. Jitter sets it, but
 * stalls do not, however long they are. Under sync the playout scheduler judges by it whether a
 * source's packets come in time. For the network thread. */
#pragma once

#include <stdbool.h>

enum { MEDIAN_PEAK_SPANS = 15 };

/* Begins as all zeros. */
struct median_peak {
    double seconds;

    double peaks[MEDIAN_PEAK_SPANS]; /* newest first */
    int count;
    double span_peak, span_began;
    int span_blocks;
};

/* Returns whether a span has ended. */
bool median_peak_feed(struct median_peak *median, double lateness, double now);

/* The fastest packets now take this much longer. That delay had been measured as lateness, and is
 * taken out of the peaks. */
void median_peak_discount(struct median_peak *median, double seconds);
