/* Statistics on one remote sender's packets: the figures of an RTCP reception report, and the
 * length of the bursts in which it sends. For the network thread. */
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

    /* A run is packets that come at once. These are the current one, and the longest of this window
     * and of the last. */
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

/* The caller fills in the SSRC, and the fields about the last sender report. */
struct reception_report reception_stats_report(struct reception_stats *stats, int rate_hz);
