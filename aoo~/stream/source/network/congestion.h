/* Delay-based congestion control for one target: judges, from its feedback, what fraction of the
 * stream's full rate its path carries. Rate adaptation then keeps to that. For the network thread.
 *
 * A path that is too narrow builds a queue before it loses anything, and random loss builds none.
 * So the fraction falls when even the fastest packets are delayed, to a little under what got
 * through, and is raised again after a while. Loss lowers it only if it is heavy and lasts. */
#pragma once

#include "wire/message.h"

enum {
    CONGESTION_BASE_DELAYS = 10, /* 5 s of them: a queue has to be answered before it is the base */
    CONGESTION_REPORTS = 24,     /* 1.2 s of them, over which loss is judged */
};

struct congestion {
    double fraction; /* 0 to 1 */
    bool is_probing; /* it has been raised since the last cut, and is not yet 1 */

    double full_rate;  /* bytes a second that the whole stream takes */
    double sent_bytes; /* all so far, counted as the sink counts them */

    struct feedback_report {
        double at, sink_time, sent_bytes, received_bytes;
    } reports[CONGESTION_REPORTS]; /* newest first */
    int report_count;

    double base_delays[CONGESTION_BASE_DELAYS]; /* the least delay of each recent half second */
    double base_at;
    double queue_seconds; /* the latest delay above the base */
    double noise_seconds; /* how much of that may be jitter, smoothed */
    double drift_seconds; /* of the delay, by our card's rate error */
    int queued_reports;   /* in a row that showed a queue */

    /* Blocks that wait here for the sound card's callbacks look delayed to the sink as well. */
    struct {
        double least, seconds; /* among the blocks of a span as long as a report's */
        int blocks;
        double worst[2], since; /* of such spans, in the current period and the one before */
    } wait;

    double ceiling; /* the fraction at which the path was last full */
    double changed_at, lowered_at, queue_when_lowered, hold_seconds;
    int futile_cuts; /* that have not shortened the queue */
};

void congestion_init(struct congestion *congestion);

/* A block of this length would take so many bytes at full quality, its repair packets included. */
void congestion_note_block(struct congestion *congestion, double bytes, double seconds);

/* That block has waited for `wait_seconds` since its end was captured. */
void congestion_note_wait(struct congestion *congestion, double wait_seconds, double block_seconds,
                          double now);

/* `card_slope` is the seconds that our sound card takes for a second of audio. */
void congestion_take_feedback(struct congestion *congestion,
                              const struct feedback_message *feedback, double round_trip_seconds,
                              double card_slope, double now);
