/* Paces one stream's resend requests, so that the answers to a long gap fit into the path's spare
 * capacity. The NACK scheduler uses it, on the network thread. Amounts are in seconds of the
 * stream's audio.
 *
 * While requests have to wait, the rate is adjusted once a round. The new audio shares the path
 * with the answers, so the rate rises while that comes promptly, and falls when it is delayed or
 * lost. */
#pragma once

#include <stdbool.h>

/* Begins as all zeros. */
struct nack_pacer {
    double rate; /* of requests, as a multiple of the stream's own rate */
    double spent_seconds, spent_at;
    bool is_backlogged; /* a request had to wait in the last round */

    struct nack_pacer_round {
        double began_at;
        double sent_seconds, received_seconds; /* of new audio */
        double asked_seconds, answered_seconds;
        double least_lateness;
        bool has_waited;
    } round;
    double lost_seconds, answered_seconds; /* in the last several rounds */
    double previous_asked_seconds;
    double base_lateness, previous_lateness, queue_limit_seconds;
};

/* So many seconds of new audio have come, `lateness` later than the fastest packets do. */
void nack_pacer_note_audio(struct nack_pacer *pacer, double seconds, double lateness);

void nack_pacer_note_answer(struct nack_pacer *pacer, double seconds);

/* The newest block has moved on by this much. */
void nack_pacer_note_progress(struct nack_pacer *pacer, double seconds);

/* Call it before asking. A round must be long enough for a change of rate to show. */
void nack_pacer_update(struct nack_pacer *pacer, double now, double round_seconds,
                       double jitter_seconds);

/* 0 if a request may go now. */
double nack_pacer_wait_seconds(struct nack_pacer *pacer);
void nack_pacer_spend(struct nack_pacer *pacer, double seconds);

/* The queueing delay that the new audio met in the last round; 0 if it was negligible. */
double nack_pacer_queue_seconds(const struct nack_pacer *pacer);

static inline bool nack_pacer_is_backlogged(const struct nack_pacer *pacer)
{
    return pacer->is_backlogged || pacer->round.has_waited;
}
