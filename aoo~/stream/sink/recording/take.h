/* The time line that all tracks of a recording share, and the way to the host. For the control
 * thread. */
#pragma once

#include "base/numbers.h"
#include "stream/take_piece.h"

enum { MAX_PIECE_SAMPLES = 1 << 15 };

struct take {
    double start;   /* our time of its frame 0 */
    double seconds; /* its length; INFINITY until that is known */
    bool is_exact;  /* no track is resampled */

    /* Of the call in progress. */
    double now;
    bool is_closing; /* nothing more is waited for */
    take_handler *handle;
    void *owner;
    float samples[MAX_PIECE_SAMPLES];
};

static inline int64_t take_frame_at(double seconds, int rate_hz)
{
    return floor_int64(seconds * rate_hz + 0.5);
}

static inline double take_elapsed_seconds(const struct take *take)
{
    return take->now - take->start;
}

/* How far a track may have come, whatever its source claims. An exact one may lead the clock. */
static inline double take_reach_seconds(const struct take *take)
{
    const double most_exact_speed = 1.25;
    return take_elapsed_seconds(take) * (take->is_exact ? most_exact_speed : 1);
}
