#include "dialect/rtp/arrivals.h"

#include "base/numbers.h"

static const double WINDOW_SECONDS = 0.5, LONGEST_BURST_SECONDS = 0.25;
static const double JITTER_GAIN = 1.0 / 16;

/* The backlog of a stall comes at once too, but not in two windows in a row. The figure moves the
 * latency, so it follows only clear changes. */
static void end_window(struct arrivals *arrivals, double now)
{
    const double longest = arrivals->longest_run_seconds,
                 before = arrivals->previous_longest_seconds;
    if (before > 0 && lesser(longest, before) > 1.25 * arrivals->burst_seconds)
        arrivals->burst_seconds = lesser(longest, before);
    if (before > 0 && greater(longest, before) < arrivals->burst_seconds / 2.5)
        arrivals->burst_seconds = greater(longest, before);
    arrivals->previous_longest_seconds = longest;
    arrivals->longest_run_seconds = 0;
    arrivals->window_ends_at = now + WINDOW_SECONDS;
}

static void measure_burst(struct arrivals *arrivals, double seconds, double now)
{
    const bool is_first = arrivals->packets == 0;
    if (is_first) arrivals->window_ends_at = now + WINDOW_SECONDS;
    if (now >= arrivals->window_ends_at) end_window(arrivals, now);

    const bool follows_at_once = !is_first && now - arrivals->last_at < arrivals->last_seconds / 4;
    arrivals->run_seconds =
        lesser(seconds + (follows_at_once ? arrivals->run_seconds : 0), LONGEST_BURST_SECONDS);
    arrivals->longest_run_seconds = greater(arrivals->longest_run_seconds, arrivals->run_seconds);

    arrivals->is_past_first_run |= !is_first && !follows_at_once;
    if (!arrivals->is_past_first_run) arrivals->burst_seconds = arrivals->run_seconds;
}

void arrivals_note(struct arrivals *arrivals, const struct rtp_packet *packet, int frames,
                   int rate_hz, double now)
{
    const double seconds = (double)frames / rate_hz;
    measure_burst(arrivals, seconds, now);
    if (arrivals->packets++ == 0) {
        arrivals->first_seq = arrivals->highest_seq = packet->seq;
    } else {
        const double apart =
            (double)(int32_t)(packet->timestamp - arrivals->last_timestamp) / rate_hz;
        const double difference = lesser(fabs(now - arrivals->last_at - apart), 1);
        arrivals->jitter_seconds += JITTER_GAIN * (difference - arrivals->jitter_seconds);
        arrivals->highest_seq += max_int(arrivals_lead(arrivals, packet), 0);
    }
    arrivals->last_at = now;
    arrivals->last_seconds = seconds;
    arrivals->last_timestamp = packet->timestamp;
}

struct reception_report arrivals_report(struct arrivals *arrivals, int rate_hz)
{
    const int64_t expected = arrivals->highest_seq - arrivals->first_seq + 1;
    const double due = (double)(expected - arrivals->reported_expected);
    const double come = (double)(arrivals->packets - arrivals->reported_packets);
    arrivals->reported_expected = expected;
    arrivals->reported_packets = arrivals->packets;
    return (struct reception_report){
        .loss = due > come ? 1 - come / due : 0,
        .lost_packets = expected - arrivals->packets,
        .highest_seq = (uint32_t)arrivals->highest_seq,
        .jitter_frames = (uint32_t)(arrivals->jitter_seconds * rate_hz),
    };
}
