/* How one sender's packets arrive: the figures of a reception report, and how long its bursts are.
 */
#pragma once

#include "wire/rtp/packet.h"
#include "wire/rtp/rtcp.h"

/* Begins as all zeros. */
struct reception_stats {
    int64_t first_seq, highest_seq, packets;
    int64_t reported_expected, reported_packets;
    double jitter_seconds;
    double last_at, last_seconds; /* when the last packet came, and how long it lasts */
    uint32_t last_timestamp;

    double burst_seconds; /* the audio that usually comes at once */
    double run_seconds, longest_run_seconds, previous_longest_seconds;
    double window_ends_at;
    bool is_past_first_run;
};

/* By how many packets this one is ahead of the highest so far. */
static inline int reception_stats_lead(const struct reception_stats *stats,
                                       const struct rtp_packet *packet)
{
    return (int16_t)(packet->seq - stats->highest_seq);
}

void reception_stats_note(struct reception_stats *stats, const struct rtp_packet *packet,
                          int frames, int rate_hz, double now);

/* Leaves the SSRC and what concerns sender reports to the caller. */
struct reception_report reception_stats_report(struct reception_stats *stats, int rate_hz);
