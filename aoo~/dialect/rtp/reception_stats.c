#include "dialect/rtp/reception_stats.h"

#include "base/numbers.h"

/* The longest run is taken over windows of this length. A run counts for no more than half of
 * one. */
static const double WINDOW_SECONDS = 0.5, LONGEST_BURST_SECONDS = 0.25;

/* A packet belongs to a run if it follows the last within this part of its duration. */
static const double RUN_GAP_PARTS = 4;

/* The burst length moves the latency, so it changes only when it has grown or shrunk by these
 * factors. */
static const double BURST_GROWTH = 1.25, BURST_SHRINKAGE = 2.5;

/* The gain is that of RFC 3550. The limit keeps a pause or a jump of the timestamps from counting
 * for much. */
static const double JITTER_GAIN = 1.0 / 16, MOST_JITTER_SECONDS = 1;

/* Two windows in a row have to agree, since the backlog of a stall also comes at once. */
static void end_window(struct reception_stats *stats, double now)
{
    const double longest = stats->longest_run_seconds, before = stats->previous_longest_seconds;
    if (before > 0 && lesser(longest, before) > BURST_GROWTH * stats->burst_seconds)
        stats->burst_seconds = lesser(longest, before);
    if (before > 0 && greater(longest, before) < stats->burst_seconds / BURST_SHRINKAGE)
        stats->burst_seconds = greater(longest, before);
    stats->previous_longest_seconds = longest;
    stats->longest_run_seconds = 0;
    stats->window_ends_at = now + WINDOW_SECONDS;
}

static void measure_burst(struct reception_stats *stats, double seconds, double now)
{
    const bool is_first = stats->packets == 0;
    if (is_first) stats->window_ends_at = now + WINDOW_SECONDS;
    if (now >= stats->window_ends_at) end_window(stats, now);

    const bool follows_at_once =
        !is_first && now - stats->last_at < stats->last_seconds / RUN_GAP_PARTS;
    stats->run_seconds =
        lesser(seconds + (follows_at_once ? stats->run_seconds : 0), LONGEST_BURST_SECONDS);
    stats->longest_run_seconds = greater(stats->longest_run_seconds, stats->run_seconds);

    stats->is_past_first_run |= !is_first && !follows_at_once;
    if (!stats->is_past_first_run) stats->burst_seconds = stats->run_seconds;
}

void reception_stats_note(struct reception_stats *stats, const struct rtp_packet *packet,
                          int frames, int rate_hz, double now)
{
    const double seconds = (double)frames / rate_hz;
    measure_burst(stats, seconds, now);
    if (stats->packets++ == 0) {
        stats->first_seq = stats->highest_seq = packet->seq;
    } else {
        const double apart = (double)(int32_t)(packet->timestamp - stats->last_timestamp) / rate_hz;
        const double difference = lesser(fabs(now - stats->last_at - apart), MOST_JITTER_SECONDS);
        stats->jitter_seconds += JITTER_GAIN * (difference - stats->jitter_seconds);
        stats->highest_seq += max_int(reception_stats_lead(stats, packet), 0);
    }
    stats->last_at = now;
    stats->last_seconds = seconds;
    stats->last_timestamp = packet->timestamp;
}

struct reception_report reception_stats_report(struct reception_stats *stats, int rate_hz)
{
    const int64_t expected = stats->highest_seq - stats->first_seq + 1;
    const double due = (double)(expected - stats->reported_expected);
    const double come = (double)(stats->packets - stats->reported_packets);
    stats->reported_expected = expected;
    stats->reported_packets = stats->packets;
    return (struct reception_report){
        .loss = due > come ? 1 - come / due : 0,
        .lost_packets = expected - stats->packets,
        .highest_seq = (uint32_t)stats->highest_seq,
        .jitter_frames = (uint32_t)(stats->jitter_seconds * rate_hz),
    };
}
