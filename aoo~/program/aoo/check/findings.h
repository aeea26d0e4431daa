/* What a trace says of its path. Pure functions. Delays count from that of the fastest packets. */
#pragma once

#include "program/aoo/check/trace.h"

enum { DELAY_BINS = 11 };

/* The upper end of each bin but the last, which has none. */
extern const double DELAY_BIN_ENDS_MS[DELAY_BINS - 1];

/* Only doubles, so that it can be sent as a list of numbers. */
struct path_findings {
    double seconds, packets;
    double received_kbits;
    double drift_ppm; /* by which the sender's clock is faster */

    double loss;               /* from 0 to 1 */
    double mean_burst_packets; /* lost in a row */
    double longest_burst_ms;
    double outages;             /* bursts that are too long to be chance */
    double loss_variance_ratio; /* of the losses in equal spans, over that of even chance; or 1 */

    double jitter_ms; /* that 99 % of the packets keep to, stalls and queues aside */
    double most_delay_ms;

    /* In a stall the path holds all packets, and then delivers them. */
    double stalls, longest_stall_ms;
    double long_stalls; /* at least a quarter of the longest */
    double shortest_long_stall_ms;

    /* A queue delays all packets for a second or more. */
    double most_queue_ms, usual_queue_ms;
    double queue_growth_ms; /* in a second, if it has grown to the very end; else 0 */

    double histogram[DELAY_BINS]; /* packets */
};

/* Also takes the clocks' drift and the least delay out of the trace. `trip_rise_seconds` is by how
 * much the round trip has grown from the first quarter of the trace to the last, which tells a slow
 * queue from drift. False if no packet has come, or without memory. */
bool path_findings_of(struct packet_trace *trace, double trip_rise_seconds,
                      struct path_findings *findings);

bool packet_burst_is_outage(const struct packet_trace *trace, int packets);

/* Gives each packet the least delay that anything sent with it or later has had: its share of a
 * stall or queue, without jitter. */
void packet_trace_holds(const struct packet_trace *trace, float *holds);

/* Whether the stream itself may have been too much for the path. */
bool path_seems_narrow(const struct path_findings *findings);

/* Whether a smaller stream on the same path has borne that out. */
bool path_proves_narrow(const struct path_findings *large, const struct path_findings *small);
