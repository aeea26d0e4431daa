/* Chooses the latency and the repair for one direction, and says what to expect of them. Pure
 * functions. */
#pragma once

#include "program/aoo/check/findings.h"

/* Up to this delay from one player to the other, they can keep time together. */
enum { PLAYABLE_DELAY_MS = 30 };

/* Wi-Fi scans for other networks at least this often. */
enum { CONCLUSIVE_SECONDS = 120 };

/* These three hold only doubles, so that they can be sent as lists of numbers. */
struct advice_conditions {
    double round_trip_ms;
    double most_fec_percent; /* that the link is known to have room for */
    double back_loss, back_burst_packets, back_jitter_ms;
};

struct advised_setting {
    double latency_ms; /* 0 if there is no such setting */
    double fec_percent;
    double delay_ms; /* from input to output, without the sound cards' buffers */
    double gaps_per_minute, gap_ms;
};

struct path_advice {
    struct advised_setting safe;
    struct advised_setting quick; /* with gaps, if the safe one is too slow for playing together */
};

/* The trace has been through path_findings_of(). False without memory. */
bool path_advice_of(const struct packet_trace *trace, const struct path_findings *findings,
                    const struct check_load *load, const struct advice_conditions *conditions,
                    struct path_advice *advice);

/* What a check may have been too short to see. */
enum check_doubt {
    DOUBT_NONE,
    DOUBT_RARE_STALLS,   /* it has seen none */
    DOUBT_LONGER_STALLS, /* it has seen too few to know the longest */
    DOUBT_GROWING_QUEUE
};

enum check_doubt path_advice_doubt(const struct path_findings *findings);
