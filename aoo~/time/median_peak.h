/* The lateness that a source's packets reach in most short spans of time. Jitter sets it; stalls,
 * however long, do not. */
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

/* The fastest packets now take this much longer, which until now was taken for lateness. */
void median_peak_discount(struct median_peak *median, double seconds);
