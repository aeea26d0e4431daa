/* Judges, from a sink's feedback, what share of a stream's rate its path carries.
 *
 * A path that is too narrow shows it by a queue before it loses anything, and chance loss makes no
 * queue. So the share falls when even the fastest packets are held up, to a little under what got
 * through, and is tried upwards again after a while. Only heavy, lasting loss counts by itself. */
#pragma once

#include "wire/message.h"

enum { CONGESTION_BASE_DELAYS = 10, CONGESTION_REPORTS = 24 };

struct congestion {
    double fraction; /* 0 to 1 */
    bool is_probing;

    double full_rate;  /* bytes a second that the whole stream takes */
    double sent_bytes; /* all so far, counted as the sink counts them */

    struct feedback_report {
        double at, sink_time, sent_bytes, received_bytes;
    } reports[CONGESTION_REPORTS]; /* newest first */
    int report_count;

    double base_delays[CONGESTION_BASE_DELAYS]; /* the least delay of each recent half second */
    double base_at, noise_seconds, queue_seconds;
    double drift_seconds; /* of the delay, by our card's rate error */
    int queued_reports;

    /* Blocks that wait here for the sound card's callbacks look delayed to the sink as well. */
    struct {
        double least, seconds; /* among the blocks of a span as long as a report's */
        int blocks;
        double worst[2], since; /* of such spans, in these seconds and the last */
    } wait;

    double ceiling; /* the share at which the path was last full */
    double changed_at, lowered_at, queue_when_lowered, hold_seconds;
    int futile_cuts;
};

void congestion_init(struct congestion *congestion);

/* A block of this length would take so many bytes at full quality, its repair packets included. */
void congestion_note_block(struct congestion *congestion, double bytes, double seconds);

/* That block has waited for so long since its end was captured. */
void congestion_note_wait(struct congestion *congestion, double wait_seconds, double block_seconds,
                          double now);

/* `card_slope` is the seconds that our sound card takes for a second of audio. */
void congestion_take_feedback(struct congestion *congestion,
                              const struct feedback_message *feedback, double round_trip_seconds,
                              double card_slope, double now);
