/* The delay of every packet of one stream, in the order in which they were sent. Pure functions. */
#pragma once

#include "program/aoo/check/load.h"

enum { MAX_OWN_STALLS = 40 };

/* When a machine itself stood still. */
struct own_stalls {
    int count; /* of all; the longest are listed */
    struct own_stall {
        double at, seconds;
    } listed[MAX_OWN_STALLS];
};

struct packet_trace {
    double block_seconds, most_seconds;
    int fragments; /* packets to a block; 0 until one has come */
    int count, capacity;
    float *delays; /* in seconds, plus a constant; NAN for a packet that is lost */

    double first_ready; /* when block 0 could be sent, by the source's clock */
    double first_time;  /* when it would have come with a delay of 0, by ours */
    double bytes, earliest_time, latest_time;
};

void own_stalls_add(struct own_stalls *stalls, double at, double seconds);
int own_stalls_listed(const struct own_stalls *stalls);
double own_stalls_longest_seconds(const struct own_stalls *stalls);

/* The trace must be zeros or have been begun. It takes packets of the first `most_seconds`. */
void packet_trace_begin(struct packet_trace *trace, double block_seconds, double most_seconds);
void packet_trace_release(struct packet_trace *trace);

/* `arrival` is one packet of an AOOT_EVENT_ARRIVALS, and may be forged. False without memory. */
bool packet_trace_add(struct packet_trace *trace, const double *arrival);

/* The source has sent this much, so what is missing at the end is lost. */
void packet_trace_end(struct packet_trace *trace, double sent_seconds);

/* Takes out the delay that the two machines have caused. The sender's stalls are timed from the
 * start of its stream, and the receiver's by the clock of the arrivals. */
void packet_trace_discount(struct packet_trace *trace, const struct own_stalls *sender,
                           const struct own_stalls *receiver);

/* When a packet could be sent, from the first block on. */
static inline double packet_trace_sent(const struct packet_trace *trace, int packet)
{
    const int block = packet / trace->fragments;
    return block * trace->block_seconds;
}

/* The packets of so many seconds, and at least those of one block. It stops far beyond any trace.
 */
static inline int packet_trace_span(const struct packet_trace *trace, double seconds)
{
    const int most = (1 << 30) / trace->fragments;
    const double wanted = seconds / trace->block_seconds;
    const int blocks = wanted < most ? (int)wanted : most;
    return (blocks > 1 ? blocks : 1) * trace->fragments;
}
