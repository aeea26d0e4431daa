#include "time/step_detector.h"

#include "base/numbers.h"

/* A floor that falls by more than this is a backlog that drains, and the hold time begins
 * again. */
static const double PROGRESS_SECONDS = 0.3e-3;

/* It takes a few events to show that the floor does not fall. */
enum { MIN_EVENTS = 4 };

bool step_detector_feed(struct step_detector *step_detector, double lateness, double now,
                        double band_seconds, double hold_seconds)
{
    if (step_detector->events == 0 || lateness > step_detector->floor + band_seconds)
        *step_detector = (struct step_detector){.floor = lateness, .since = now};
    if (lateness < step_detector->floor - PROGRESS_SECONDS) step_detector->since = now;
    step_detector->floor = lesser(step_detector->floor, lateness);
    step_detector->events = min_int(step_detector->events + 1, MIN_EVENTS);
    return step_detector->events == MIN_EVENTS && now - step_detector->since >= hold_seconds;
}
