#include "stream/sink/network/nack_pacer.h"

#include "base/numbers.h"

/* The stream's own rate. At that, every block of a gap is asked for as long before its deadline as
 * the first. */
static const double FIRST_RATE = 1;

/* The least is what a source resends in any case; the most is what a sink's NACK credit allows. */
static const double LEAST_RATE = 0.25, MOST_RATE = 8;

/* A queue proves congestion, which loss does not, so it may lower the rate further. */
static const double LEAST_QUEUED_RATE = 0.1;

/* The factors by which a round changes the rate. Small steps keep a narrow link nearly full. */
static const double RISE = 1.15, FALL = 0.8;

/* This much may be asked for at once, without pacing. It fits into the queue of most links. */
static const double BURST_SECONDS = 0.02;

/* The shortest wait, so that requests share packets. */
static const double BATCH_SECONDS = 0.002;

/* A longer queue than this is more than one burst of answers explains. One that has fallen by the
 * second figure since the last round is draining. */
static const double QUEUE_SECONDS = 0.005, DRAINED_SECONDS = 0.001;

/* Resending is meant for random loss of up to 15 % each way. If smaller shares than these of the
 * new audio and of the answers arrive, the link is full and drops packets without queueing them. */
static const double LEAST_RECEIVED = 0.8, LEAST_ANSWERED = 0.7;

/* On a full link each answer displaces as much new audio, so the link counts as full if the loss
 * exceeds this share of the answers. One round is too short to show that, so about eight are
 * summed. */
static const double MOST_LOST = 0.7, MEMORY = 0.875;

/* Of one round's audio: loss that is put down to chance, whatever was answered. */
static const double TOLERATED_LOSS_SHARE = 0.25;

/* Even the fastest packet of a round may be late by this share of the jitter, without any queue. */
static const double JITTER_SHARE = 0.25;

void nack_pacer_note_audio(struct nack_pacer *pacer, double seconds, double lateness)
{
    struct nack_pacer_round *round = &pacer->round;
    if (round->received_seconds == 0 || lateness < round->least_lateness)
        round->least_lateness = lateness;
    round->received_seconds += seconds;
}

void nack_pacer_note_progress(struct nack_pacer *pacer, double seconds)
{
    pacer->round.sent_seconds += seconds;
}

void nack_pacer_note_answer(struct nack_pacer *pacer, double seconds)
{
    pacer->round.answered_seconds += seconds;
}

static bool is_losing(const struct nack_pacer *pacer)
{
    const struct nack_pacer_round *round = &pacer->round;
    const double asked = lesser(round->asked_seconds, pacer->previous_asked_seconds);
    return round->received_seconds < LEAST_RECEIVED * round->sent_seconds ||
           (round->answered_seconds > 0 && round->answered_seconds < LEAST_ANSWERED * asked) ||
           pacer->lost_seconds >
               MOST_LOST * pacer->answered_seconds + TOLERATED_LOSS_SHARE * round->sent_seconds;
}

static double judge_rate(const struct nack_pacer *pacer)
{
    const struct nack_pacer_round *round = &pacer->round;
    const double rate = pacer->rate;
    if (round->least_lateness > pacer->base_lateness + pacer->queue_limit_seconds) {
        const bool is_draining = round->least_lateness < pacer->previous_lateness - DRAINED_SECONDS;
        return is_draining || !round->has_waited ? rate : greater(FALL * rate, LEAST_QUEUED_RATE);
    }
    if (!round->has_waited) return lesser(RISE * rate, FIRST_RATE);
    return is_losing(pacer) ? greater(FALL * rate, LEAST_RATE) : lesser(RISE * rate, MOST_RATE);
}

static void end_round(struct nack_pacer *pacer, double jitter_seconds)
{
    const struct nack_pacer_round *round = &pacer->round;
    if (round->received_seconds == 0) { /* an outage, after which the route may be another */
        pacer->rate = FIRST_RATE;
        pacer->is_backlogged = false;
        pacer->base_lateness = INFINITY;
        return;
    }
    pacer->lost_seconds =
        MEMORY * pacer->lost_seconds + round->sent_seconds - round->received_seconds;
    pacer->answered_seconds = MEMORY * pacer->answered_seconds + round->answered_seconds;
    pacer->base_lateness = lesser(pacer->base_lateness, greater(round->least_lateness, 0));
    if (!pacer->is_backlogged) /* in a backlog, our own queue would be taken for jitter */
        pacer->queue_limit_seconds = QUEUE_SECONDS + JITTER_SHARE * jitter_seconds;
    pacer->rate = judge_rate(pacer);
    pacer->previous_asked_seconds = round->asked_seconds;
    pacer->previous_lateness = round->least_lateness;
    pacer->is_backlogged = round->has_waited;
}

void nack_pacer_update(struct nack_pacer *pacer, double now, double round_seconds,
                       double jitter_seconds)
{
    if (pacer->rate == 0) pacer->rate = FIRST_RATE;
    pacer->spent_seconds =
        greater(pacer->spent_seconds - greater(now - pacer->spent_at, 0) * pacer->rate, 0);
    pacer->spent_at = now;
    if (now < pacer->round.began_at + round_seconds) return;
    end_round(pacer, jitter_seconds);
    pacer->round = (struct nack_pacer_round){.began_at = now};
}

double nack_pacer_queue_seconds(const struct nack_pacer *pacer)
{
    const double queue = pacer->previous_lateness - pacer->base_lateness;
    return queue > pacer->queue_limit_seconds ? queue : 0;
}

double nack_pacer_wait_seconds(struct nack_pacer *pacer)
{
    if (pacer->spent_seconds < BURST_SECONDS) return 0;
    pacer->round.has_waited = true;
    return (pacer->spent_seconds - BURST_SECONDS) / pacer->rate + BATCH_SECONDS;
}

void nack_pacer_spend(struct nack_pacer *pacer, double seconds)
{
    pacer->spent_seconds += seconds;
    pacer->round.asked_seconds += seconds;
}
