/* The resampler's coefficients for one method and one pair of rates. Creating a filter allocates,
 * so it is not for the audio thread. A filter never changes afterwards, so any number of resamplers
 * on any threads may share it. */
#pragma once

#include <stddef.h>

enum resample_method { RESAMPLE_HOLD, RESAMPLE_LINEAR, RESAMPLE_CUBIC, RESAMPLE_SINC };

struct resample_filter;

/* The rates are nominal, from MIN_RATE_HZ to MAX_RATE_HZ. NULL without memory. */
struct resample_filter *resample_filter_create(enum resample_method method, int from_hz, int to_hz);
void resample_filter_destroy(struct resample_filter *filter);

/* The output at position p needs the input up to frame floor(p) + look-ahead, and none before
 * floor(p) - look-ahead. This is the latency that the filter adds. 0 for RESAMPLE_HOLD. */
int resample_filter_lookahead_frames(const struct resample_filter *filter);

size_t resample_filter_memory_bytes(const struct resample_filter *filter);
