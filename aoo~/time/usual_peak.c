#include "time/usual_peak.h"

#include "base/numbers.h"

#include <string.h>

/* By the time of arrival, so that a stall's whole backlog falls into one or two. */
static const double SPAN_SECONDS = 0.1;
enum { MIN_SPAN_BLOCKS = 8 };

static void find_median(struct usual_peak *usual)
{
    double peaks[USUAL_PEAK_SPANS];
    memcpy(peaks, usual->peaks, sizeof peaks);
    sort_few(peaks, usual->count);
    usual->seconds = usual->count > 0 ? peaks[(usual->count - 1) / 2] : 0;
}

bool usual_peak_feed(struct usual_peak *usual, double lateness, double now)
{
    if (usual->span_blocks == 0) usual->span_began = now;
    usual->span_blocks = min_int(usual->span_blocks + 1, MIN_SPAN_BLOCKS);
    usual->span_peak = greater(usual->span_peak, lateness);
    if (usual->span_blocks < MIN_SPAN_BLOCKS || now < usual->span_began + SPAN_SECONDS)
        return false;

    memmove(usual->peaks + 1, usual->peaks, sizeof usual->peaks - sizeof *usual->peaks);
    usual->peaks[0] = usual->span_peak;
    usual->count = min_int(usual->count + 1, USUAL_PEAK_SPANS);
    usual->span_peak = usual->span_blocks = 0;
    find_median(usual);
    return true;
}

void usual_peak_discount(struct usual_peak *usual, double seconds)
{
    for (int i = 0; i < usual->count; i++) usual->peaks[i] = greater(usual->peaks[i] - seconds, 0);
    usual->span_peak = greater(usual->span_peak - seconds, 0);
    find_median(usual);
}
