#include "stream/sink/chaser.h"

#include "base/numbers.h"

#include <stdlib.h>
#include <string.h>

static const double MIN_INTERVAL_SECONDS = 0.5e-3;
static const double PACE_SECONDS = 1e-3;
static const double LATE_ANSWER_SECONDS = 1; /* a late answer still tells the round trip */

/* A full link brings answers more often than this. */
static const double ANSWER_LIFE_SECONDS = 0.25;

/* With time for fewer tries than this, waiting for each answer is too great a risk. */
static const double URGENT_RETRIES = 2.5;

/* A round of the pacer has to hold enough packets for the fastest of them to show the queue. */
static const double MIN_ROUND_SECONDS = 0.02;
enum { MIN_ROUND_BLOCKS = 4 };

/* Where answers may be queued or held, the next try waits for this share of the spare time. */
static const double PATIENT_SHARE = 0.25;

/* The rest of a longer gap gets its holes as those before it are closed. */
enum { MAX_HOLES = 4096, STEADY_ASKS = 6 };

void chaser_release(struct chaser *chaser)
{
    free(chaser->holes);
}

static double expected_at(const struct chase_terms *terms, int64_t seq)
{
    return line_at(terms->arrival, (double)seq);
}

static double last_chance(const struct chase_terms *terms, int64_t seq)
{
    return expected_at(terms, seq) + terms->buffer_seconds - terms->answer_seconds;
}

static bool is_complete(const struct block_ring *ring, int64_t seq)
{
    const struct assembly *block = block_ring_inspect(ring, seq);
    return block && assembly_is_complete(block);
}

static bool add_hole(struct chaser *chaser, int64_t seq, double ask_at, bool was_overtaken)
{
    if (chaser->count == chaser->capacity) {
        const int capacity = max_int(16, 2 * chaser->capacity);
        if (capacity > MAX_HOLES) return false;
        struct hole *grown = realloc(chaser->holes, (size_t)capacity * sizeof *grown);
        if (!grown) return false;
        chaser->holes = grown;
        chaser->capacity = capacity;
    }
    chaser->holes[chaser->count++] =
        (struct hole){.seq = seq, .ask_at = ask_at, .was_overtaken = was_overtaken};
    return true;
}

/* Skips a long gap in one step. */
static void give_up_the_hopeless(struct chaser *chaser, const struct block_ring *ring,
                                 const struct chase_terms *terms, int64_t before_seq, double now)
{
    const double arrived = now - terms->buffer_seconds + terms->answer_seconds;
    const int64_t hopeless = max_int64(floor_int64(line_at(line_inverse(terms->arrival), arrived)),
                                       before_seq - block_ring_capacity(ring));
    chaser->examined_seq = max_int64(chaser->examined_seq, min_int64(hopeless, before_seq - 1));
}

void chaser_advance(struct chaser *chaser, const struct block_ring *ring, int64_t seq,
                    const struct chase_terms *terms, double now)
{
    give_up_the_hopeless(chaser, ring, terms, seq, now);
    for (; chaser->examined_seq < seq - 1; chaser->examined_seq++) {
        const int64_t missed = chaser->examined_seq + 1;
        const double overdue = expected_at(terms, missed) + terms->jitter_seconds;
        if (!is_complete(ring, missed) &&
            !add_hole(chaser, missed, lesser(overdue, now + terms->reorder_seconds), true))
            return;
    }
}

void chaser_note_new_audio(struct chaser *chaser, int64_t seq, double seconds, double block_seconds,
                           double lateness)
{
    request_pacer_note_audio(&chaser->pacer, seconds, lateness);
    if (seq <= chaser->paced_seq) return;

    /* The gap that an outage leaves says nothing about the path as it is now. */
    const double gap = (double)(seq - chaser->paced_seq) * block_seconds;
    const bool was_outage = gap > greater(MIN_ROUND_SECONDS, MIN_ROUND_BLOCKS * block_seconds);
    request_pacer_note_progress(&chaser->pacer, was_outage ? block_seconds : gap);
    if (was_outage) chaser->outage_end_seq = seq;
    chaser->paced_seq = seq;
}

static int compare_seq(const void *seq, const void *hole)
{
    const int64_t a = *(const int64_t *)seq, b = ((const struct hole *)hole)->seq;
    return (a > b) - (a < b);
}

const struct hole *chaser_find(const struct chaser *chaser, int64_t seq)
{
    if (chaser->count == 0) return NULL;
    return bsearch(&seq, chaser->holes, (size_t)chaser->count, sizeof *chaser->holes, compare_seq);
}

double chaser_answer_seconds(const struct chaser *chaser, double now)
{
    if (chaser->answer_count < TIMED_ANSWERS || now > chaser->answered_at + ANSWER_LIFE_SECONDS)
        return 0;
    double least = INFINITY;
    for (int i = 0; i < TIMED_ANSWERS; i++) least = lesser(least, chaser->answer_delays[i]);
    return least;
}

void chaser_close(struct chaser *chaser, const struct hole *hole, double now)
{
    if (hole->asks > 0) {
        if (now > chaser->answered_at + ANSWER_LIFE_SECONDS) chaser->answer_count = 0;
        chaser->answer_delays[chaser->answer_count++ % TIMED_ANSWERS] = now - hole->first_asked_at;
        chaser->answered_at = now;
    }
    const ptrdiff_t index = hole - chaser->holes;
    chaser->count--;
    memmove(chaser->holes + index, hole + 1, (size_t)(chaser->count - index) * sizeof *hole);
}

/* Nothing later shows that the newest blocks are missing; only the time does. */
static double examine_newest(struct chaser *chaser, const struct block_ring *ring,
                             const struct chase_terms *terms, double now)
{
    give_up_the_hopeless(chaser, ring, terms, terms->last_seq + 1, now);
    for (; chaser->examined_seq < terms->last_seq; chaser->examined_seq++) {
        const int64_t seq = chaser->examined_seq + 1;
        if (is_complete(ring, seq)) continue;
        const double overdue =
            expected_at(terms, seq) + terms->jitter_seconds + terms->newest_seconds;
        if (now < overdue) return overdue;
        if (!add_hole(chaser, seq, now, false)) break;
    }
    return INFINITY;
}

static double time_to_next_ask(const struct hole *hole, double retry, double left)
{
    if (left > URGENT_RETRIES * retry) /* a source that never answers is asked ever more rarely */
        return clamp(ldexp(retry, min_int(hole->asks - STEADY_ASKS, 16)), retry,
                     left - 1.5 * retry);
    if (hole->asks == 1 && left > retry) return retry;
    return greater(clamp(left / 2, retry / 8, retry / 3), MIN_INTERVAL_SECONDS);
}

/* Returns the share of the block that it has asked for. */
static double ask_for(const struct block_ring *ring, int64_t seq, bool is_urgent, ask_handler *ask,
                      void *context)
{
    const struct assembly *block = block_ring_inspect(ring, seq);
    const int32_t wire_seq = (int32_t)(seq & INT32_MAX);
    if (!block || block->received_count == 0) {
        ask(context, (struct resend_item){wire_seq, ALL_FRAGMENTS}, is_urgent);
        return 1;
    }
    for (int i = 0; i < block->count; i++)
        if (!assembly_has_fragment(block, i))
            ask(context, (struct resend_item){wire_seq, i}, is_urgent);
    return 1 - (double)block->received_count / block->count;
}

static void forget_old_holes(struct chaser *chaser, const struct chase_terms *terms, double now)
{
    int old = 0;
    while (old < chaser->count &&
           now > last_chance(terms, chaser->holes[old].seq) + LATE_ANSWER_SECONDS)
        old++;
    if (old == 0) return;
    chaser->count -= old;
    memmove(chaser->holes, chaser->holes + old, (size_t)chaser->count * sizeof *chaser->holes);
}

/* An answer has to pass the same queue as the new audio. In a backlog that may be growing, and an
 * early repeat would take the place of a first request. Beyond the newest block, the path may only
 * have stalled. */
static double next_ask_at(const struct chaser *chaser, const struct hole *hole,
                          const struct chase_terms *terms)
{
    if (hole->asks == 0) return hole->ask_at;
    const double retry = terms->retry_seconds;
    const double spare =
        last_chance(terms, hole->seq) - URGENT_RETRIES * retry - hole->last_asked_at;
    double wait = lesser(retry + 2 * request_pacer_queue_seconds(&chaser->pacer), spare);
    if (request_pacer_is_backlogged(&chaser->pacer))
        wait = greater(greater(wait, retry), PATIENT_SHARE * spare);
    else if (hole->seq > terms->newest_seq)
        wait = greater(wait, PATIENT_SHARE * spare);
    return greater(hole->ask_at, hole->last_asked_at + wait);
}

/* A dialect that joins the fragments itself shows only that a block has begun to come. */
static void note_unseen_audio(struct chaser *chaser, const struct chase_terms *terms)
{
    if (terms->newest_seq <= chaser->paced_seq) return;
    chaser->misses_fragments = true;
    chaser_note_new_audio(chaser, terms->newest_seq, terms->block_seconds, terms->block_seconds,
                          terms->newest_lateness);
}

/* Then most blocks lack only a fragment or two, but for those of an outage. */
static bool is_paced(const struct chaser *chaser, int64_t seq)
{
    return !chaser->misses_fragments || seq < chaser->outage_end_seq;
}

static double round_seconds(const struct chase_terms *terms)
{
    return greater(MIN_ROUND_SECONDS, MIN_ROUND_BLOCKS * terms->block_seconds) +
           terms->answer_seconds + terms->burst_seconds;
}

double chaser_service(struct chaser *chaser, const struct block_ring *ring,
                      const struct chase_terms *terms, double now, ask_handler *ask, void *context)
{
    forget_old_holes(chaser, terms, now);
    double due = examine_newest(chaser, ring, terms, now);
    note_unseen_audio(chaser, terms);
    request_pacer_update(&chaser->pacer, now, round_seconds(terms), terms->reorder_seconds);
    int asked = 0;
    for (struct hole *hole = chaser->holes; hole && hole < chaser->holes + chaser->count; hole++) {
        const double left = last_chance(terms, hole->seq) - now;
        if (left < 0 || hole->seq > terms->last_seq) continue;
        if (now >= next_ask_at(chaser, hole, terms)) {
            const double wait = request_pacer_wait_seconds(&chaser->pacer);
            if (wait > 0) return lesser(due, now + wait);
            if (asked++ == terms->limit_blocks) return lesser(due, now + PACE_SECONDS);
            const bool is_urgent = hole->asks > 0 && left < URGENT_RETRIES * terms->retry_seconds &&
                                   now - hole->last_asked_at < 0.9 * terms->retry_seconds;
            const double share = ask_for(ring, hole->seq, is_urgent, ask, context);
            if (is_paced(chaser, hole->seq))
                request_pacer_spend(&chaser->pacer, share * terms->block_seconds);
            if (hole->asks++ == 0) hole->first_asked_at = now;
            hole->last_asked_at = now;
            hole->ask_at = now + time_to_next_ask(hole, terms->retry_seconds, left);
        }
        due = lesser(due, next_ask_at(chaser, hole, terms));
    }
    return due;
}
