#include "time/xrun_detector.h"

#include "base/numbers.h"

/* Less lateness than this, or than a device buffer, is left to the minimum-delay filter and the
 * servo. */
static const double MIN_XRUN_SECONDS = 2.5e-3;

/* Lateness has to last for HOLD_SECONDS to be an xrun. A small delay is more often caused by the
 * scheduler, and is less urgent, so it has to last for longer. */
static const double SMALL_XRUN_SECONDS = 0.02, SMALL_HOLD_SECONDS = 0.05, HOLD_SECONDS = 0.005;

/* The scatter is the range over which the lateness of callbacks varies. Lateness that is spread
 * evenly changes by a third of its range on average; the rest is a margin. */
static const double SCATTER_JITTERS = 4, MIN_SCATTER_SECONDS = 0.5e-3;

/* The jitter is averaged over the first number of callbacks. The second number of them must be
 * equally late to prove an xrun. */
enum { JITTER_MEMORY_ENDS = 8, CONFIRMING_ENDS = 4 };

/* Within a callback, ticks follow each other in less than this share of real time. */
static const double WITHIN_CALLBACK_SHARE = 0.9;

/* An xrun loses at least a period, so the usual lateness counts only up to this share of one. */
static const double USUAL_PERIOD_SHARE = 0.9;

/* The ticks of one callback differ in lateness by up to a burst; this adds a margin. */
static const double BAND_BURSTS = 1.2;

void xrun_detector_restart(struct xrun_detector *detector, struct point tick)
{
    detector->last_tick = detector->last_end = detector->last_end_in_time = tick;
    detector->step_detector = (struct step_detector){0};
}

static double scatter_seconds(const struct xrun_detector *detector)
{
    return SCATTER_JITTERS * detector->jitter_seconds + MIN_SCATTER_SECONDS;
}

/* Each change is limited, so that one xrun counts for little. Lasting jitter is still learnt in a
 * few callbacks. */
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
    if (point_lateness(tick, detector->last_tick, WITHIN_CALLBACK_SHARE * card.slope) > 0)
        take_end(detector, detector->last_tick, card);
    detector->last_tick = tick;

    /* Lateness that creeps up without a jump is a slow card. */
    const double lateness = tick.y - line_at(card, tick.x);
    const double jump = point_lateness(tick, detector->last_end_in_time, card.slope);
    const double usual =
        greater(lesser(burst_seconds, USUAL_PERIOD_SHARE * detector->period_seconds),
                scatter_seconds(detector));
    if (lesser(lateness, jump) <= greater(usual, MIN_XRUN_SECONDS)) {
        detector->step_detector = (struct step_detector){0};
        return 0;
    }

    const double hold = lateness > usual + SMALL_XRUN_SECONDS ? HOLD_SECONDS : SMALL_HOLD_SECONDS;
    const double band = BAND_BURSTS * greater(burst_seconds, detector->period_seconds) +
                        scatter_seconds(detector) + MIN_XRUN_SECONDS;
    const double old_floor = detector->step_detector.floor;
    const bool has_held =
        step_detector_feed(&detector->step_detector, lateness, tick.y, band, hold);
    const double floor = detector->step_detector.floor;
    if (fabs(floor - old_floor) > scatter_seconds(detector)) detector->late_ends = 0;

    /* A host that is catching up does not wait for its card. So if it is far behind and waits once,
     * the time is lost. */
    const int ends =
        floor > LONGEST_DEVICE_BUFFER_SECONDS + scatter_seconds(detector) ? 1 : CONFIRMING_ENDS;
    return has_held && detector->late_ends >= ends ? floor : 0;
}
