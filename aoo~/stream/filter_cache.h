/* Resampling filters, shared among the streams of one source or sink, so that a note does not have
 * to compute its own. For the network thread. */
#pragma once

#include "dsp/resample_filter.h"

#include <stdbool.h>

struct cached_filter;

/* Begins as all zeros. */
struct filter_cache {
    struct cached_filter *first;
};

/* NULL without memory. */
const struct resample_filter *filter_cache_borrow(struct filter_cache *cache,
                                                  enum resample_method method, int from_hz,
                                                  int to_hz);

bool filter_cache_knows_rate(const struct filter_cache *cache, int from_hz);

/* Takes NULL too. */
void filter_cache_return(struct filter_cache *cache, const struct resample_filter *filter);

/* Frees the filters that nobody has borrowed. */
void filter_cache_trim(struct filter_cache *cache);
