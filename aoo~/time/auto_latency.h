/* The buffer that a source's packets need. It grows at once, and shrinks slowly enough for the
 * servo to follow unheard. It counts time in audio received, so a source that sleeps is not
 * forgotten. */
#pragma once

#include "time/peak_history.h"
#include "time/queue_meter.h"

struct auto_latency {
    double seconds;
    double first_seconds; /* at its last restart */

    /* Its owner keeps these up to date. */
    double least_seconds, most_seconds;
    double floor_seconds; /* what is needed apart from the peaks, such as for resending */

    struct peak_history peaks;
    struct queue_meter queue;
    double since_review_seconds, uncounted_seconds;

    /* As things were before the last late packets. */
    struct {
        double at, seconds;
        struct peak_slot slot;
    } checkpoint;

    double arrived_at;                    /* the last block */
    double silence_seconds, silent_until; /* the last long silence */
    bool is_in_backlog;                   /* of a stall that is not to be covered */
    double backlog_seconds;               /* yet to come; fresh blocks may overtake it */
};

/* What is known of the path is kept, unless the upper bound falls: it may then be out of bounds. */
void auto_latency_restart(struct auto_latency *latency, double seconds, double least_seconds,
                          double most_seconds);

/* A stream begins: the silence before it was no stall. */
void auto_latency_resume(struct auto_latency *latency, double now);

/* Takes a block that was complete this long after the fastest would have been. Returns whether the
 * latency changed. */
bool auto_latency_feed(struct auto_latency *latency, double lateness, double block_seconds,
                       double now);

/* The fastest packets now take this much longer, or with a negative number less. The buffer makes
 * up for that as far as it can, so that the stream need not jump. */
void auto_latency_shift(struct auto_latency *latency, double seconds);

/* The late packets of the last moments were no fault of the path. Returns whether there were any.
 */
bool auto_latency_revoke(struct auto_latency *latency, double now);

/* The lateness of the last seconds came from a wrong rate, not from the path. */
void auto_latency_forget_recent(struct auto_latency *latency);

/* What is kept in hand beyond a packet this late. */
double auto_latency_with_margin(double lateness);
