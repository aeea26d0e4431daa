/* Tells an xrun from a late callback, at any buffer size. After a late callback the next ones are
 * in time again, or late by other amounts. After an xrun all of them are late by the time that was
 * lost, and as regular as before. So lateness is judged against how much the callbacks usually
 * vary. Part of the card clock, on the audio thread. */
#pragma once

#include "time/line.h"
#include "time/step_detector.h"

/* No device buffer bridges more lateness than this. */
#define LONGEST_DEVICE_BUFFER_SECONDS 0.085

/* Begins as all zeros. A callback's *end* is its last tick, and the least late. */
struct xrun_detector {
    struct point last_tick, last_end, last_end_in_time;
    double period_seconds;     /* of the last callback that was in time */
    double jitter_seconds;     /* the mean change in lateness from one end to the next */
    double end_jitter_seconds; /* the same without the first change, which spans a burst */
    int ends;

    struct step_detector step_detector;
    int late_ends; /* in a row at the step detector's floor */
};

/* Forgets the ticks so far, but not the jitter: the count of frames goes on from `tick`. */
void xrun_detector_restart(struct xrun_detector *detector, struct point tick);

/* `burst_seconds` is how late a callback's first tick usually is. Returns the seconds that the card
 * has lost, once that is certain, or else 0. */
double xrun_detector_feed(struct xrun_detector *detector, struct point tick, struct line card,
                          double burst_seconds);

static inline bool xrun_detector_is_in_doubt(const struct xrun_detector *detector)
{
    return detector->step_detector.events > 0;
}
