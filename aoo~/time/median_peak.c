#include "time/median_peak.h"

#include "base/numbers.h"

#include <string.h>

/* Spans are measured in arrival time, so that a stall's whole backlog falls into one or two. A span
 * needs a few blocks to have a peak. */
static const double SPAN_SECONDS = 0.1;
enum { MIN_SPAN_BLOCKS = 8 };

static void find_median(struct median_peak *median)
{
    double peaks[MEDIAN_PEAK_SPANS];
    memcpy(peaks, median->peaks, sizeof peaks);
    sort_few(peaks, median->count);
    median->seconds = median->count > 0 ? peaks[(median->count - 1) / 2] : 0;
}

bool median_peak_feed(struct median_peak *median, double lateness, double now)
{
    if (median->span_blocks == 0) median->span_began = now;
    median->span_blocks = min_int(median->span_blocks + 1, MIN_SPAN_BLOCKS);
    median->span_peak = greater(median->span_peak, lateness);
    if (median->span_blocks < MIN_SPAN_BLOCKS || now < median->span_began + SPAN_SECONDS)
        return false;

    memmove(median->peaks + 1, median->peaks, sizeof median->peaks - sizeof *median->peaks);
    median->peaks[0] = median->span_peak;
    median->count = min_int(median->count + 1, MEDIAN_PEAK_SPANS);
    median->span_peak = median->span_blocks = 0;
    find_median(median);
    return true;
}

void median_peak_discount(struct median_peak *median, double seconds)
{
    for (int i = 0; i < median->count; i++)
        median->peaks[i] = greater(median->peaks[i] - seconds, 0);
    median->span_peak = greater(median->span_peak - seconds, 0);
    find_median(median);
}
