#include "time/xrun_detector.h"

#include "base/numbers.h"

/* Less than this, or than a device buffer, is left to the minimum-delay filter and the servo. */
static const double MIN_XRUN_SECONDS = 2.5e-3;

/* A small delay is more often the scheduler's doing, and can wait for longer. */
static const double SMALL_XRUN_SECONDS = 0.02, SMALL_HOLD_SECONDS = 0.05, HOLD_SECONDS = 0.005;

static const double MIN_SCATTER_SECONDS = 0.5e-3;
enum { JITTER_MEMORY_ENDS = 8, CONFIRMING_ENDS = 4 };

void xrun_detector_restart(struct xrun_detector *detector, struct point tick)
{
    detector->last_tick = detector->last_end = detector->last_end_in_time = tick;
    detector->step_detector = (struct step_detector){0};
}

/* Lateness that is spread evenly over a range changes by a third of it on average. */
static double scatter_seconds(const struct xrun_detector *detector)
{
    return 4 * detector->jitter_seconds + MIN_SCATTER_SECONDS;
}

/* Clipped, so that one xrun counts for little; lasting jitter is learnt in a few callbacks. */
static void learn_jitter(struct xrun_detector *detector, double change)
{
    if (detector->ends > 0) {
        change = lesser(change, scatter_seconds(detector));
        detector->end_jitter_seconds += (change - detector->end_jitter_seconds) / detector->ends;
    }
    detector->ends = min_int(detector->ends + 1, JITTER_MEMORY_ENDS);
    detector->jitter_seconds += (change - detector->jitter_seconds) / detector->ends;
}

static void take_end(struct xrun_detector *detector, struct point end, struct line card)
{
    const double lateness = end.y - line_at(card, end.x);
    if (!xrun_detector_is_in_doubt(detector)) {
        detector->last_end_in_time = end;
    } else if (lateness > detector->step_detector.floor + scatter_seconds(detector)) {
        detector->step_detector = (struct step_detector){1, lateness, end.y};
        detector->late_ends = 0;
    }
    detector->late_ends = min_int(detector->late_ends + 1, CONFIRMING_ENDS);
    if (end.x == detector->last_end.x) return;
    if (!xrun_detector_is_in_doubt(detector))
        detector->period_seconds = end.x - detector->last_end.x;
    learn_jitter(detector, fabs(point_lateness(end, detector->last_end, card.slope)));
    detector->last_end = end;
}

double xrun_detector_feed(struct xrun_detector *detector, struct point tick, struct line card,
                          double burst_seconds)
{
    /* Within a callback, ticks follow each other faster than real time. */
    if (point_lateness(tick, detector->last_tick, 0.9 * card.slope) > 0)
        take_end(detector, detector->last_tick, card);
    detector->last_tick = tick;

    /* Lateness that creeps up without a jump is a slow card. */
    const double lateness = tick.y - line_at(card, tick.x);
    const double jump = point_lateness(tick, detector->last_end_in_time, card.slope);
    const double usual =
        greater(lesser(burst_seconds, 0.9 * detector->period_seconds), scatter_seconds(detector));
    if (lesser(lateness, jump) <= greater(usual, MIN_XRUN_SECONDS)) {
        detector->step_detector = (struct step_detector){0};
        return 0;
    }

    const double hold = lateness > usual + SMALL_XRUN_SECONDS ? HOLD_SECONDS : SMALL_HOLD_SECONDS;
    const double band = 1.2 * greater(burst_seconds, detector->period_seconds) +
                        scatter_seconds(detector) + MIN_XRUN_SECONDS;
    const double old_floor = detector->step_detector.floor;
    const bool has_held =
        step_detector_feed(&detector->step_detector, lateness, tick.y, band, hold);
    const double floor = detector->step_detector.floor;
    if (fabs(floor - old_floor) > scatter_seconds(detector)) detector->late_ends = 0;

    /* A host that is far behind does not wait for its card, so one wait is proof enough. */
    const int ends =
        floor > LONGEST_DEVICE_BUFFER_SECONDS + scatter_seconds(detector) ? 1 : CONFIRMING_ENDS;
    return has_held && detector->late_ends >= ends ? floor : 0;
}
