#include "time/auto_latency.h"

#include "base/numbers.h"

/* The latency shrinks in steps, one for each so much audio. */
static const double REVIEW_SECONDS = 0.5;

/* A packet that misses the buffer by more than this is an outlier. */
static const double OUTLIER_SECONDS = 0.1;

/* The first packets after a stall may come in any order, within this time. */
static const double STALL_END_SECONDS = 0.05;

/* Late packets can be revoked for this long. Even a source with the largest device buffer knows by
 * then that it has had an xrun. */
static const double REVOCABLE_SECONDS = 0.4;

/* Shrinking detunes by 4 cents, or by 7 while the latency is too high by more than the third
 * figure. */
static const double SHRINK_RATE = 0.0025, FAST_SHRINK_RATE = 0.004, FAST_EXCESS_SECONDS = 0.02;

/* Jitter has a firm limit, and gets a fixed margin and a small share. Long delays are stalls, each
 * of which may be a little longer than the last, and get the larger share. */
static const double MARGIN_SECONDS = 1e-3, JITTER_MARGIN_SHARE = 0.05, STALL_MARGIN_SHARE = 0.1;

/* The time of a gap in the arrivals is counted when its blocks come, but no more than this. */
static const double MOST_UNCOUNTED_SECONDS = 1;

double auto_latency_with_margin(double lateness)
{
    return lateness +
           greater(MARGIN_SECONDS + JITTER_MARGIN_SHARE * lateness, STALL_MARGIN_SHARE * lateness);
}

static double bounded(const struct auto_latency *latency, double seconds)
{
    return greater(lesser(seconds, latency->most_seconds), latency->least_seconds);
}

static double wanted_seconds(const struct auto_latency *latency)
{
    const double for_peaks = auto_latency_with_margin(peak_history_level(&latency->peaks));
    return bounded(latency, greater(for_peaks, latency->floor_seconds));
}

void auto_latency_restart(struct auto_latency *latency, double seconds, double least_seconds,
                          double most_seconds)
{
    if (most_seconds < latency->most_seconds) latency->peaks = (struct peak_history){0};
    latency->least_seconds = least_seconds;
    latency->most_seconds = most_seconds;
    latency->first_seconds = seconds;
    latency->seconds = greater(bounded(latency, seconds), wanted_seconds(latency));
}

void auto_latency_resume(struct auto_latency *latency, double now)
{
    latency->arrived_at = now;
}

static bool can_revoke(const struct auto_latency *latency, double now)
{
    return latency->checkpoint.is_set && now <= latency->checkpoint.at + REVOCABLE_SECONDS;
}

static void begin_backlog(struct auto_latency *latency, double lateness)
{
    latency->is_in_backlog = true;
    latency->backlog_seconds = lateness + OUTLIER_SECONDS;
}

/* Whether the latency should ignore this block. It ignores a stall that is longer than its upper
 * bound, and an outlier that has not happened before. With either it ignores the backlog that
 * follows, since those blocks are late by every smaller amount. */
static bool is_ignored(struct auto_latency *latency, double lateness, double block_seconds,
                       double now)
{
    const double most = latency->most_seconds;
    const double silence = now - latency->arrived_at - block_seconds;
    if (silence > most / 2) {
        latency->silence_seconds = silence;
        latency->silent_until = now;
    }
    latency->arrived_at = now;
    latency->backlog_seconds -= block_seconds;
    if (lateness <= latency->seconds && latency->backlog_seconds <= 0)
        latency->is_in_backlog = false;

    const bool ends_stall = now < latency->silent_until + STALL_END_SECONDS &&
                            lateness > (latency->silence_seconds > most ? most / 2 : most);
    if (ends_stall) begin_backlog(latency, greater(lateness, most));
    if (lateness > most || latency->is_in_backlog) return true;
    if (lateness <= latency->seconds + OUTLIER_SECONDS ||
        peak_history_has_similar(&latency->peaks, lateness))
        return false;
    peak_history_add(&latency->peaks, lateness, true);
    begin_backlog(latency, lateness);
    return true;
}

static void review(struct auto_latency *latency)
{
    latency->since_review_seconds = 0;
    const double excess = latency->seconds - wanted_seconds(latency);
    const double rate = excess > FAST_EXCESS_SECONDS ? FAST_SHRINK_RATE : SHRINK_RATE;
    latency->seconds -= lesser(excess, rate * REVIEW_SECONDS);
}

/* How much time this block adds. Streams that run side by side cover the same time, which must
 * count only once. */
static double take_time(struct auto_latency *latency, double block_seconds, double now)
{
    const double passed =
        lesser(latency->uncounted_seconds + now - latency->arrived_at, MOST_UNCOUNTED_SECONDS);
    const double counted = clamp(passed, 0, block_seconds);
    latency->uncounted_seconds = passed - counted;
    return counted;
}

bool auto_latency_feed(struct auto_latency *latency, double lateness, double block_seconds,
                       double now)
{
    const double before = latency->seconds;
    queue_meter_feed(&latency->queue, lateness, now);
    const double seconds = take_time(latency, block_seconds, now);
    peak_history_advance(&latency->peaks, seconds);
    if (lateness > latency->seconds && !can_revoke(latency, now)) {
        latency->checkpoint.is_set = true;
        latency->checkpoint.at = now;
        latency->checkpoint.seconds = latency->seconds;
        latency->checkpoint.slot = latency->peaks.slots[0];
    }
    if (is_ignored(latency, lateness, block_seconds, now)) return false;

    peak_history_add(&latency->peaks, lateness, false);
    const double needed = auto_latency_with_margin(greater(lateness, 0));
    if (needed > latency->seconds)
        latency->seconds = greater(
            bounded(latency, needed + queue_meter_forecast(&latency->queue, block_seconds, now)),
            wanted_seconds(latency));
    latency->since_review_seconds += seconds;
    if (latency->since_review_seconds >= REVIEW_SECONDS) review(latency);
    return latency->seconds != before;
}

void auto_latency_shift(struct auto_latency *latency, double seconds)
{
    queue_meter_shift(&latency->queue, seconds);
    if (seconds > 0) peak_history_discount(&latency->peaks, seconds);
    latency->seconds = bounded(latency, latency->seconds - seconds);
    if (seconds > 0) latency->seconds = greater(latency->seconds, wanted_seconds(latency));
}

bool auto_latency_revoke(struct auto_latency *latency, double now)
{
    if (!can_revoke(latency, now)) return false;
    peak_history_rewind(&latency->peaks, latency->checkpoint.slot, now - latency->checkpoint.at);
    latency->seconds = bounded(latency, lesser(latency->seconds, latency->checkpoint.seconds));
    latency->checkpoint.is_set = false;
    latency->is_in_backlog = false;
    return true;
}

void auto_latency_forget_recent(struct auto_latency *latency)
{
    peak_history_forget_recent(&latency->peaks);
    latency->queue = (struct queue_meter){0};
    latency->seconds =
        greater(lesser(latency->seconds, latency->first_seconds), wanted_seconds(latency));
    latency->is_in_backlog = false;
}
