/* Spreads out a sender's opening burst. A sender such as ffmpeg begins with half a second of audio
 * at once, and then stays that far ahead: its *lead*. A sink plays by the fastest packets, and
 * would skip that audio. So such a sender's packets are delayed to the pace of their timestamps,
 * and the earliest of them wait for as long as the lead. Part of the input filter, on the network
 * thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Begins as all zeros. */
struct burst_pacer {
    enum {
        BURST_PACER_IDLE,
        BURST_PACER_MEASURING,
        BURST_PACER_BYPASSED,
        BURST_PACER_PACING
    } state;
    double lead_seconds;
    double began_at, decide_at;
    double audio_seconds; /* in the packets after the first, while measuring */

    /* The packet that ends at this timestamp is due so long after `origin`. */
    uint32_t timestamp;
    double origin, offset;
    bool has_outlier;
};

/* Takes each packet, by the timestamp of its end. Returns an offset for burst_pacer_due(). */
double burst_pacer_note(struct burst_pacer *pacer, uint32_t end_timestamp, int frames, int rate_hz,
                        double arrived);

/* When to pass that packet on, or to ask again. */
double burst_pacer_due(struct burst_pacer *pacer, double offset, double now);
