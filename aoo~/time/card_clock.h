/* Measures a sound card's clock against the system's, from the times at which audio is computed.
 * Each source and sink has one, on its audio thread.
 *
 * The card's *position* is the seconds of audio that it has counted. Frames that were lost to an
 * xrun, or while no audio ran, are counted too, so that one line always maps positions to times. A
 * *tick* is one call that computes audio, and a *burst* is the ticks that a host runs at once to
 * fill a device buffer. */
#pragma once

#include "time/min_delay_filter.h"
#include "time/wrong_rate_detector.h"
#include "time/xrun_detector.h"

#include <stdint.h>

enum { CARD_CLOCK_SPREADS = 4 };

struct card_clock {
    int rate_hz;
    bool has_new_rate; /* since the last tick */
    double ticked_at;
    double base_position;
    int64_t frames; /* since `base_position` */

    struct min_delay_filter min_delay;
    struct xrun_detector xruns;
    enum { CARD_STEADY, CARD_STARTING, CARD_RESUMING, CARD_STALLED } state;

    /* The host computes a whole device buffer at once, so its first tick is this late. */
    double burst_seconds;
    double spreads[CARD_CLOCK_SPREADS]; /* of the lateness in the last windows, newest first */
    int spread_count, short_burst_windows;

    struct wrong_rate_detector wrong_rate;
    bool has_wrong_rate; /* for the owner to report, and to clear */
};

void card_clock_init(struct card_clock *clock, int rate_hz);
void card_clock_set_rate(struct card_clock *clock, int rate_hz);

/* Forgets what has been measured; the position goes on. */
void card_clock_reset(struct card_clock *clock);

/* Counts `frames`, any number from 1, that are being computed at `now`. Returns whether the
 * position skipped. */
bool card_clock_tick(struct card_clock *clock, int frames, double now);

/* The position `frames_back` before the end of the last tick. */
static inline double card_clock_position(const struct card_clock *clock, int frames_back)
{
    return clock->base_position + (double)(clock->frames - frames_back) / clock->rate_hz;
}

/* From position to time. No frame is computed before its time. */
static inline struct line card_clock_line(const struct card_clock *clock)
{
    return clock->min_delay.dll.line;
}

/* False for the moment, after a start or a long stall, in which the line may be far off. */
static inline bool card_clock_is_steady(const struct card_clock *clock)
{
    return clock->state == CARD_STEADY;
}

/* The true rate, even if it is too far off for the line to follow. */
static inline double card_clock_measured_rate_hz(const struct card_clock *clock)
{
    return clock->rate_hz / clock->min_delay.measured_slope;
}
