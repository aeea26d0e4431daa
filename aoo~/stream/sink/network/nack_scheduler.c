#include "stream/sink/network/nack_scheduler.h"

#include "base/numbers.h"

#include <stdlib.h>
#include <string.h>

/* The least time between two requests for one block, even just before its deadline. */
static const double MIN_INTERVAL_SECONDS = 0.5e-3;

/* The wait after `limit_blocks` have been asked for in one call. */
static const double PACE_SECONDS = 1e-3;

/* A block stays listed this long after its deadline, since a late answer still tells the round
 * trip. */
static const double LATE_ANSWER_SECONDS = 1;

/* The measured answer times are forgotten after this long without an answer. On a full link, which
 * is what they are for, answers come more often. */
static const double ANSWER_LIFE_SECONDS = 0.25;

/* With time left for fewer tries than this, waiting for each answer is too great a risk. Requests
 * are then repeated after half of the time that is left, but between an eighth and a third of the
 * usual wait. */
static const double URGENT_RETRIES = 2.5;
enum { SHORTEST_URGENT_PARTS = 8, LONGEST_URGENT_PARTS = 3 };

/* A repeat within this share of the usual wait is marked as urgent, or the source would take it for
 * a duplicate. */
static const double URGENT_REPEAT_SHARE = 0.9;

/* After this many requests for a block the wait doubles each time, since the source may never
 * answer; but it always leaves time for a last try. The limit on doublings only prevents an
 * overflow. */
enum { STEADY_ASKS = 6, MAX_DOUBLINGS = 16 };
static const double LAST_TRY_RETRIES = 1.5;

/* A round of the pacer has to hold enough packets for the fastest of them to show the queue. */
static const double MIN_ROUND_SECONDS = 0.02;
enum { MIN_ROUND_BLOCKS = 4 };

/* Where answers may be queued or held up, the next try waits for this share of the spare time. */
static const double PATIENT_SHARE = 0.25;

/* The list's first size and its limit. The rest of a longer gap is listed as earlier blocks leave
 * it. */
enum { FIRST_CAPACITY = 16, MAX_MISSING_BLOCKS = 4096 };

/* The measured reordering fades to nothing in this time, so that one incident does not delay the
 * requests for long. */
static const double REORDER_LIFE_SECONDS = 2;

void nack_scheduler_release(struct nack_scheduler *nacks)
{
    free(nacks->missing);
}

static double expected_at(const struct nack_timing *timing, int64_t seq)
{
    return line_at(timing->arrival, (double)seq);
}

static double request_deadline(const struct nack_timing *timing, int64_t seq)
{
    return expected_at(timing, seq) + timing->buffer_seconds - timing->answer_seconds;
}

static bool is_complete(const struct block_ring *ring, int64_t seq)
{
    const struct fragment_buffer *block = block_ring_inspect(ring, seq);
    return block && fragment_buffer_is_complete(block);
}

static bool add_missing(struct nack_scheduler *nacks, struct missing_block missing)
{
    if (nacks->count == nacks->capacity) {
        const int capacity = max_int(FIRST_CAPACITY, 2 * nacks->capacity);
        if (capacity > MAX_MISSING_BLOCKS) return false;
        struct missing_block *grown = realloc(nacks->missing, (size_t)capacity * sizeof *grown);
        if (!grown) return false;
        nacks->missing = grown;
        nacks->capacity = capacity;
    }
    nacks->missing[nacks->count++] = missing;
    return true;
}

/* Gives up, in one step, the blocks whose answers would come too late or no longer fit into the
 * ring. */
static void skip_unrecoverable(struct nack_scheduler *nacks, const struct block_ring *ring,
                               const struct nack_timing *timing, int64_t before_seq, double now)
{
    const double arrived = now - timing->buffer_seconds + timing->answer_seconds;
    const int64_t unrecoverable =
        max_int64(floor_int64(line_at(line_inverse(timing->arrival), arrived)),
                  before_seq - block_ring_capacity(ring));
    nacks->examined_seq = max_int64(nacks->examined_seq, min_int64(unrecoverable, before_seq - 1));
}

void nack_scheduler_advance(struct nack_scheduler *nacks, const struct block_ring *ring,
                            int64_t seq, const struct nack_timing *timing, double now)
{
    skip_unrecoverable(nacks, ring, timing, seq, now);
    for (; nacks->examined_seq < seq - 1; nacks->examined_seq++) {
        const int64_t missed = nacks->examined_seq + 1;
        const double overdue = expected_at(timing, missed) + timing->jitter_seconds;
        const struct missing_block missing = {.seq = missed,
                                              .listed_at = now,
                                              .ask_at =
                                                  lesser(overdue, now + timing->reorder_seconds),
                                              .was_overtaken = true};
        if (!is_complete(ring, missed) && !add_missing(nacks, missing)) return;
    }
}

void nack_scheduler_note_new_audio(struct nack_scheduler *nacks, int64_t seq, double seconds,
                                   double block_seconds, double lateness)
{
    nack_pacer_note_audio(&nacks->pacer, seconds, lateness);
    if (seq <= nacks->paced_seq) return;

    /* The gap that an outage leaves says nothing about the path as it is now. */
    const double gap = (double)(seq - nacks->paced_seq) * block_seconds;
    const bool was_outage = gap > greater(MIN_ROUND_SECONDS, MIN_ROUND_BLOCKS * block_seconds);
    nack_pacer_note_progress(&nacks->pacer, was_outage ? block_seconds : gap);
    if (was_outage) nacks->outage_end_seq = seq;
    nacks->paced_seq = seq;
}

static int compare_seq(const void *seq, const void *missing)
{
    const int64_t a = *(const int64_t *)seq, b = ((const struct missing_block *)missing)->seq;
    return (a > b) - (a < b);
}

const struct missing_block *nack_scheduler_find(const struct nack_scheduler *nacks, int64_t seq)
{
    if (nacks->count == 0) return NULL;
    return bsearch(&seq, nacks->missing, (size_t)nacks->count, sizeof *nacks->missing, compare_seq);
}

double nack_scheduler_reorder_seconds(const struct nack_scheduler *nacks, double now)
{
    const double faded = (now - nacks->reorder_peak_at) / REORDER_LIFE_SECONDS;
    return nacks->reorder_peak_seconds * clamp(1 - faded, 0, 1);
}

void nack_scheduler_note_reordering(struct nack_scheduler *nacks,
                                    const struct missing_block *missing, double now)
{
    if (now - missing->listed_at < nack_scheduler_reorder_seconds(nacks, now)) return;
    nacks->reorder_peak_seconds = now - missing->listed_at;
    nacks->reorder_peak_at = now;
}

double nack_scheduler_answer_seconds(const struct nack_scheduler *nacks, double now)
{
    if (nacks->answer_count < TIMED_ANSWERS || now > nacks->answered_at + ANSWER_LIFE_SECONDS)
        return 0;
    double least = INFINITY;
    for (int i = 0; i < TIMED_ANSWERS; i++) least = lesser(least, nacks->answer_delays[i]);
    return least;
}

void nack_scheduler_complete(struct nack_scheduler *nacks, const struct missing_block *missing,
                             double now)
{
    if (missing->asks > 0) {
        if (now > nacks->answered_at + ANSWER_LIFE_SECONDS) nacks->answer_count = 0;
        nacks->answer_delays[nacks->answer_count++ % TIMED_ANSWERS] = now - missing->first_asked_at;
        nacks->answered_at = now;
    }
    const ptrdiff_t index = missing - nacks->missing;
    nacks->count--;
    memmove(nacks->missing + index, missing + 1, (size_t)(nacks->count - index) * sizeof *missing);
}

/* Lists the blocks after the newest one as they become overdue. Returns when the next one will be.
 */
static double examine_newest(struct nack_scheduler *nacks, const struct block_ring *ring,
                             const struct nack_timing *timing, double now)
{
    skip_unrecoverable(nacks, ring, timing, timing->last_seq + 1, now);
    for (; nacks->examined_seq < timing->last_seq; nacks->examined_seq++) {
        const int64_t seq = nacks->examined_seq + 1;
        if (is_complete(ring, seq)) continue;
        const double overdue =
            expected_at(timing, seq) + timing->jitter_seconds + timing->newest_seconds;
        if (now < overdue) return overdue;
        if (!add_missing(nacks,
                         (struct missing_block){.seq = seq, .listed_at = now, .ask_at = now}))
            break;
    }
    return INFINITY;
}

static double time_to_next_ask(const struct missing_block *missing, double retry, double left)
{
    if (left > URGENT_RETRIES * retry)
        return clamp(ldexp(retry, min_int(missing->asks - STEADY_ASKS, MAX_DOUBLINGS)), retry,
                     left - LAST_TRY_RETRIES * retry);
    if (missing->asks == 1 && left > retry) return retry;
    return greater(clamp(left / 2, retry / SHORTEST_URGENT_PARTS, retry / LONGEST_URGENT_PARTS),
                   MIN_INTERVAL_SECONDS);
}

/* Returns the share of the block that it has asked for. */
static double ask_for(const struct block_ring *ring, int64_t seq, bool is_urgent, nack_handler *ask,
                      void *owner)
{
    const struct fragment_buffer *block = block_ring_inspect(ring, seq);
    const int32_t wire_seq = (int32_t)(seq & INT32_MAX);
    if (!block || block->received_count == 0) {
        ask(owner, (struct resend_item){wire_seq, ALL_FRAGMENTS}, is_urgent);
        return 1;
    }
    for (int i = 0; i < block->count; i++)
        if (!fragment_buffer_has_fragment(block, i))
            ask(owner, (struct resend_item){wire_seq, i}, is_urgent);
    return 1 - (double)block->received_count / block->count;
}

static void forget_expired(struct nack_scheduler *nacks, const struct nack_timing *timing,
                           double now)
{
    int old = 0;
    while (old < nacks->count &&
           now > request_deadline(timing, nacks->missing[old].seq) + LATE_ANSWER_SECONDS)
        old++;
    if (old == 0) return;
    nacks->count -= old;
    memmove(nacks->missing, nacks->missing + old, (size_t)nacks->count * sizeof *nacks->missing);
}

/* A repeat waits longer than usual in three cases. Behind a queue, the answer is delayed as the new
 * audio is. In a backlog, an early repeat would take the place of another block's first request.
 * Beyond the newest block, the path may only have stalled. */
static double next_ask_at(const struct nack_scheduler *nacks, const struct missing_block *missing,
                          const struct nack_timing *timing)
{
    if (missing->asks == 0) return missing->ask_at;
    const double retry = timing->retry_seconds;
    const double spare =
        request_deadline(timing, missing->seq) - URGENT_RETRIES * retry - missing->last_asked_at;
    double wait = lesser(retry + 2 * nack_pacer_queue_seconds(&nacks->pacer), spare);
    double patience = PATIENT_SHARE * spare;
    if (timing->patience_seconds > 0) patience = lesser(patience, timing->patience_seconds);
    if (nack_pacer_is_backlogged(&nacks->pacer))
        wait = greater(greater(wait, retry), patience);
    else if (missing->seq > timing->newest_seq)
        wait = greater(wait, patience);
    return greater(missing->ask_at, missing->last_asked_at + wait);
}

/* An adapter that reassembles blocks itself tells only that a block has begun to come. The pacer
 * takes that for the whole block. */
static void note_unseen_audio(struct nack_scheduler *nacks, const struct nack_timing *timing)
{
    if (timing->newest_seq <= nacks->paced_seq) return;
    nacks->misses_fragments = true;
    nack_scheduler_note_new_audio(nacks, timing->newest_seq, timing->block_seconds,
                                  timing->block_seconds, timing->newest_lateness);
}

/* With such an adapter we ask for whole blocks, but most lack only a fragment or two, and the
 * adapter asks for no more. So only the blocks of an outage are charged to the pacer. */
static bool is_paced(const struct nack_scheduler *nacks, int64_t seq)
{
    return !nacks->misses_fragments || seq < nacks->outage_end_seq;
}

static double round_seconds(const struct nack_timing *timing)
{
    return greater(MIN_ROUND_SECONDS, MIN_ROUND_BLOCKS * timing->block_seconds) +
           timing->answer_seconds + timing->burst_seconds;
}

double nack_scheduler_service(struct nack_scheduler *nacks, const struct block_ring *ring,
                              const struct nack_timing *timing, double now, nack_handler *ask,
                              void *owner)
{
    forget_expired(nacks, timing, now);
    double due = examine_newest(nacks, ring, timing, now);
    note_unseen_audio(nacks, timing);
    nack_pacer_update(&nacks->pacer, now, round_seconds(timing), timing->reorder_seconds);
    int asked = 0;
    for (struct missing_block *missing = nacks->missing;
         missing && missing < nacks->missing + nacks->count; missing++) {
        const double left = request_deadline(timing, missing->seq) - now;
        if (left < 0 || missing->seq > timing->last_seq) continue;
        if (now >= next_ask_at(nacks, missing, timing)) {
            const double wait = nack_pacer_wait_seconds(&nacks->pacer);
            if (wait > 0) return lesser(due, now + wait);
            if (asked++ == timing->limit_blocks) return lesser(due, now + PACE_SECONDS);
            const bool is_urgent =
                missing->asks > 0 && left < URGENT_RETRIES * timing->retry_seconds &&
                now - missing->last_asked_at < URGENT_REPEAT_SHARE * timing->retry_seconds;
            const double share = ask_for(ring, missing->seq, is_urgent, ask, owner);
            if (is_paced(nacks, missing->seq))
                nack_pacer_spend(&nacks->pacer, share * timing->block_seconds);
            if (missing->asks++ == 0) missing->first_asked_at = now;
            missing->last_asked_at = now;
            missing->ask_at = now + time_to_next_ask(missing, timing->retry_seconds, left);
        }
        due = lesser(due, next_ask_at(nacks, missing, timing));
    }
    return due;
}
