#include "stream/source/network/congestion.h"

#include "base/numbers.h"

#include <string.h>

/* Finding a queue. */
static const double BASE_SECONDS = 0.5;    /* the period of one base delay */
static const double QUEUE_SECONDS = 0.004; /* a smaller rise of the delay is not taken for one, */
static const double NOISE_MARGIN = 3;      /* nor is this many times the jitter on top of that */
static const double PAUSE_SECONDS = 1; /* between reports: the stream has paused, so start afresh */
enum { QUEUED_REPORTS = 3 };           /* in a row, so that a short stall does not count */

/* Smoothing of the jitter, for each report. A growing queue looks like jitter too, so it is learnt
 * more slowly then, lest it hide itself. */
static const double NOISE_GAIN = 0.1, QUEUED_NOISE_GAIN = 0.03;

/* The time constant of the full rate, which varies from block to block with Opus. */
static const double RATE_SMOOTHING_SECONDS = 0.2;

/* Our own waits are judged over spans like those of a sink's reports, and kept for one to two
 * periods, since the pattern of blocks and callbacks repeats only slowly. */
static const double REPORT_SECONDS = 0.04, WAIT_MEMORY_SECONDS = 4;
enum { REPORT_BLOCKS = 3 };

/* Random loss, as on Wi-Fi, is not to lower the rate. So loss counts only above this fraction, and
 * only in each of several parts of the reports, so that one outage is not taken for it. */
static const double HEAVY_LOSS = 0.28;
enum { LOSS_PARTS = 3 };

/* Cutting the rate. */
static const double HEADROOM = 0.85;       /* of what got through, so that the queue drains */
static const double DEEPEST_CUT = 0.125;   /* reports from an outage must not take it to nothing */
static const double LEAST_FRACTION = 0.02; /* the stream goes on, and with it the feedback */

/* Beyond the round trip and the queue: a cut cannot show in the reports before the first time, and
 * a queue after the second is a new one. */
static const double CUT_SHOWS_SECONDS = 0.3, CUT_JUDGED_SECONDS = 2;
enum { MAX_FUTILE_CUTS = 2 };

/* Raising it again. The wait is longer if a raise has filled the path soon after the last cut. */
static const double FIRST_HOLD_SECONDS = 2, LONGEST_HOLD_SECONDS = 4, RECENT_CUT_SECONDS = 30;

/* Each step lasts long enough for a queue to show. They are small until the rate is clearly above
 * the one that last filled the path, so that filling it again builds only a short queue. */
static const double STEP_SECONDS = 0.3, CAREFUL_STEP = 1.02, BOLD_STEP = 1.08, NEAR_CEILING = 1.08;

static void forget_delays(struct congestion *congestion)
{
    for (int i = 0; i < CONGESTION_BASE_DELAYS; i++) congestion->base_delays[i] = INFINITY;
    congestion->queued_reports = congestion->futile_cuts = 0;
}

void congestion_init(struct congestion *congestion)
{
    *congestion = (struct congestion){.fraction = 1, .lowered_at = -INFINITY};
    forget_delays(congestion);
}

void congestion_note_block(struct congestion *congestion, double bytes, double seconds)
{
    const double gain = congestion->full_rate > 0 ? lesser(seconds / RATE_SMOOTHING_SECONDS, 1) : 1;
    congestion->full_rate += gain * (bytes / seconds - congestion->full_rate);
}

void congestion_note_wait(struct congestion *congestion, double wait_seconds, double block_seconds,
                          double now)
{
    double *worst = congestion->wait.worst;
    if (now > congestion->wait.since + WAIT_MEMORY_SECONDS) {
        worst[1] = worst[0];
        worst[0] = 0;
        congestion->wait.since = now;
    }
    const bool is_first = congestion->wait.blocks++ == 0;
    congestion->wait.least = is_first ? wait_seconds : lesser(congestion->wait.least, wait_seconds);
    congestion->wait.seconds += block_seconds;
    if (congestion->wait.blocks < REPORT_BLOCKS || congestion->wait.seconds < REPORT_SECONDS)
        return;

    /* A wait of more than a block is a stall, which is over before it is taken for a queue. */
    worst[0] = greater(worst[0], lesser(congestion->wait.least, block_seconds));
    congestion->wait.seconds = congestion->wait.blocks = 0;
}

static void record_report(struct congestion *congestion, const struct feedback_message *feedback,
                          double now)
{
    struct feedback_report *reports = congestion->reports;
    const bool follows = now < reports[0].at + PAUSE_SECONDS &&
                         feedback->time > reports[0].sink_time &&
                         feedback->time < reports[0].sink_time + 2 * PAUSE_SECONDS &&
                         feedback->bytes >= reports[0].received_bytes;
    if (!follows) {
        congestion->report_count = 0;
        forget_delays(congestion);
    }
    memmove(reports + 1, reports, (CONGESTION_REPORTS - 1) * sizeof *reports);
    reports[0] =
        (struct feedback_report){now, feedback->time, congestion->sent_bytes, feedback->bytes};
    congestion->report_count = min_int(congestion->report_count + 1, CONGESTION_REPORTS);
}

/* The delay holds the clocks' unknown offset; only its rise over the last seconds means a queue. */
static double queue_seconds(struct congestion *congestion, double delay, double now)
{
    double *base_delays = congestion->base_delays;
    if (now >= congestion->base_at + BASE_SECONDS) {
        memmove(base_delays + 1, base_delays, (CONGESTION_BASE_DELAYS - 1) * sizeof *base_delays);
        base_delays[0] = INFINITY;
        congestion->base_at = now;
    }
    base_delays[0] = lesser(base_delays[0], delay);
    double base = delay;
    for (int i = 0; i < CONGESTION_BASE_DELAYS; i++) base = lesser(base, base_delays[i]);
    return delay - base;
}

static double received_rate(const struct congestion *congestion, int reports)
{
    const struct feedback_report *last = congestion->reports;
    const struct feedback_report *first = last + min_int(reports, congestion->report_count - 1);
    return (last->received_bytes - first->received_bytes) / (last->sink_time - first->sink_time);
}

static bool has_heavy_loss(const struct congestion *congestion)
{
    if (congestion->report_count < CONGESTION_REPORTS) return false;
    const int span = (CONGESTION_REPORTS - 1) / LOSS_PARTS;
    for (const struct feedback_report *last = congestion->reports;
         last + span < congestion->reports + CONGESTION_REPORTS; last += span) {
        const double sent = last->sent_bytes - last[span].sent_bytes;
        const double received = last->received_bytes - last[span].received_bytes;
        if (received >= (1 - HEAVY_LOSS) * sent || last[span].at < congestion->lowered_at)
            return false;
    }
    return true;
}

static void lower_rate(struct congestion *congestion, double carried_rate, double queue, double now)
{
    const double carried = clamp(carried_rate / congestion->full_rate,
                                 DEEPEST_CUT * congestion->fraction, congestion->fraction);
    const bool was_probing =
        congestion->is_probing && now < congestion->lowered_at + RECENT_CUT_SECONDS;
    congestion->hold_seconds = was_probing ? LONGEST_HOLD_SECONDS : FIRST_HOLD_SECONDS;
    congestion->ceiling = carried;
    congestion->fraction = greater(HEADROOM * carried, LEAST_FRACTION);
    congestion->is_probing = false;
    congestion->lowered_at = congestion->changed_at = now;
    congestion->queue_when_lowered = queue;
}

/* A delay that our cuts do not lessen is a longer route, or someone else's queue. */
static void react_to_queue(struct congestion *congestion, double queue, double round_trip_seconds,
                           double now)
{
    const double since = now - congestion->lowered_at;
    if (since < round_trip_seconds + queue + CUT_SHOWS_SECONDS) return;
    if (since < CUT_JUDGED_SECONDS + round_trip_seconds + queue) {
        const bool is_draining = queue < congestion->queue_when_lowered - QUEUE_SECONDS;
        if (is_draining) {
            congestion->queue_when_lowered = queue;
            congestion->lowered_at = congestion->changed_at = now;
            return;
        }
        if (++congestion->futile_cuts == MAX_FUTILE_CUTS) {
            forget_delays(congestion);
            congestion->ceiling = 0;
            return;
        }
    }
    lower_rate(congestion, received_rate(congestion, QUEUED_REPORTS - 1), queue, now);
}

static bool is_near_ceiling(const struct congestion *congestion)
{
    return congestion->fraction < NEAR_CEILING * congestion->ceiling;
}

static void raise_if_due(struct congestion *congestion, double now)
{
    congestion->futile_cuts = 0;
    if (now < congestion->lowered_at + congestion->hold_seconds ||
        now < congestion->changed_at + STEP_SECONDS)
        return;
    congestion->fraction =
        lesser(congestion->fraction * (is_near_ceiling(congestion) ? CAREFUL_STEP : BOLD_STEP), 1);
    congestion->is_probing = congestion->fraction < 1;
    congestion->changed_at = now;
}

void congestion_take_feedback(struct congestion *congestion,
                              const struct feedback_message *feedback, double round_trip_seconds,
                              double card_slope, double now)
{
    const bool is_stale = feedback->time <= congestion->reports[0].sink_time &&
                          feedback->time > congestion->reports[0].sink_time - PAUSE_SECONDS;
    if (is_stale || congestion->full_rate <= 0) return;
    record_report(congestion, feedback, now);

    /* The delay counts from positions, so with a slow card it grows for ever. */
    if (congestion->report_count > 1)
        congestion->drift_seconds +=
            (feedback->time - congestion->reports[1].sink_time) * (1 - 1 / card_slope);
    const double queue =
        queue_seconds(congestion, feedback->delay_seconds - congestion->drift_seconds, now);
    congestion->queue_seconds = queue;

    /* Under jitter, the fastest of a few packets is somewhat late by chance. */
    const double threshold = QUEUE_SECONDS + NOISE_MARGIN * congestion->noise_seconds +
                             greater(congestion->wait.worst[0], congestion->wait.worst[1]);
    const bool is_queued = queue > threshold;
    congestion->noise_seconds += (is_queued ? QUEUED_NOISE_GAIN : NOISE_GAIN) *
                                 (feedback->noise_seconds - congestion->noise_seconds);
    congestion->queued_reports = is_queued ? congestion->queued_reports + 1 : 0;

    /* Near the ceiling a queue is expected, so one report fewer is enough. */
    const bool is_expected = congestion->is_probing && is_near_ceiling(congestion);
    if (congestion->queued_reports >= QUEUED_REPORTS - is_expected)
        react_to_queue(congestion, queue, round_trip_seconds, now);
    else if (has_heavy_loss(congestion))
        lower_rate(congestion, received_rate(congestion, CONGESTION_REPORTS), queue, now);
    else if (queue < threshold / 2)
        raise_if_due(congestion, now);
}
