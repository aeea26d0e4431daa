/* Finds the buffer that a source's packets need, for `latency auto`. It grows at once, and shrinks
 * so slowly that the servo follows without an audible change of pitch. Time is counted in audio
 * received, so nothing is forgotten while a source pauses. Part of the sink's playout scheduler, on
 * the network thread. */
#pragma once

#include "time/peak_history.h"
#include "time/queue_meter.h"

struct auto_latency {
    double seconds;
    double first_seconds; /* what it began with at its last restart */

    /* Its owner keeps these up to date. */
    double least_seconds, most_seconds;
    double floor_seconds; /* what is needed apart from the peaks, such as for resending */

    struct peak_history peaks;
    struct queue_meter queue;
    double since_review_seconds, uncounted_seconds;

    /* The state before the last late packets, which auto_latency_revoke() returns to. */
    struct {
        bool is_set;
        double at, seconds;
        struct peak_slot slot;
    } checkpoint;

    double arrived_at;                    /* when the last block came */
    double silence_seconds, silent_until; /* the last long gap in the arrivals */

    /* After a stall that the latency is not to cover, its delayed blocks are ignored. This much of
     * them is yet to come, and newer blocks may overtake them. */
    bool is_in_backlog;
    double backlog_seconds;
};

/* Begins again from `seconds`. The peaks measured so far are kept, unless the upper bound falls,
 * since they may lie above the new one. */
void auto_latency_restart(struct auto_latency *latency, double seconds, double least_seconds,
                          double most_seconds);

/* Call it when a stream begins, so that the pause before it is not taken for a stall. */
void auto_latency_resume(struct auto_latency *latency, double now);

/* Takes a block that was complete this long after the fastest would have been. Returns whether the
 * latency changed. */
bool auto_latency_feed(struct auto_latency *latency, double lateness, double block_seconds,
                       double now);

/* The fastest packets now take this much longer, or with a negative number less. The buffer makes
 * up for that as far as it can, so that the stream need not jump. */
void auto_latency_shift(struct auto_latency *latency, double seconds);

/* Undoes what the late packets of the last moments have caused, since the path was not to blame.
 * Returns whether there were any. */
bool auto_latency_revoke(struct auto_latency *latency, double now);

/* Forgets the lateness of the last seconds, which came from a wrong rate and not from the path. */
void auto_latency_forget_recent(struct auto_latency *latency);

/* The buffer for packets that are this late, with a safety margin. */
double auto_latency_with_margin(double lateness);
