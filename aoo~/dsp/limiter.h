/* A look-ahead peak limiter, for `aoo_limiter~`: no output sample exceeds the ceiling. All channels
 * get the same gain, which falls smoothly during the look-ahead. Below the ceiling it is an exact
 * delay. Audio thread. */
#pragma once

#include "base/planes.h"

enum { LIMITER_DELAY_FRAMES = 32, LIMITER_MAX_CHANNELS = 64 };

/* A frame in the look-ahead. */
struct limiter_frame {
    double allowed_gain, held_gain;
    float samples[LIMITER_MAX_CHANNELS];
};

struct limiter {
    float ceiling; /* above 0; a change applies to the input that follows it */
    double held_gain, held_gain_sum, release_share;
    int hold_frames, frames_to_release, oldest;
    struct limiter_frame frames[LIMITER_DELAY_FRAMES];
};

void limiter_init(struct limiter *limiter, float ceiling);
void limiter_set_rate(struct limiter *limiter, double rate_hz);

/* In place, and real-time safe. What is not finite becomes 0. */
void limiter_process(struct limiter *limiter, struct planes audio, int channels, int frames);
