/* The impulse response of each resampling method, as a function of continuous time. This is where
 * quality is traded for latency. resample_filter.c samples it when a filter is created. Stateless;
 * any thread. */
#pragma once

#include "dsp/resample_filter.h"

struct resample_response {
    enum resample_method method;
    int reach_frames; /* it is zero further than this from its centre */
    double cutoff;    /* of RESAMPLE_SINC, as a share of the input's Nyquist frequency */
    double gain;      /* of RESAMPLE_SINC */
};

struct resample_response resample_response_design(enum resample_method method, int from_hz,
                                                  int to_hz);

/* The weight of the input frame that lies `offset_frames` from the output, within the reach. */
double resample_response_at(const struct resample_response *response, double offset_frames);
