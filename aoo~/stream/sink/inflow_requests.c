#include "stream/sink/inflow_requests.h"

#include "base/numbers.h"
#include "time/xrun_detector.h"

static const double PATIENCE_SECONDS = 0.5e-3;
static const double NEWEST_PATIENCE_SECONDS = 8e-3;
static const double MIN_RETRY_SECONDS = 2e-3;
static const double GUESSED_RETRY_SECONDS = 0.01;

/* Only pings keep the round trip fresh while we do not ask. Without them, an old figure could
 * forbid asking for good. */
static const double ROUND_TRIP_LIFE_SECONDS = 20;

/* Of a stream whose end may come unannounced, only so much is asked for beyond the newest block. */
static const double OPEN_TAIL_SECONDS = 0.02;

static bool knows_round_trip(const struct path *path)
{
    return round_trip_is_known(&path->round_trip) &&
           path->desk->now.seconds < path->round_trip_at + ROUND_TRIP_LIFE_SECONDS;
}

static double retry_seconds(const struct path *path)
{
    const double setting = path->desk->settings.resend_interval_ms / 1e3;
    if (setting > 0) return greater(setting, PATIENCE_SECONDS);
    if (!knows_round_trip(path)) return GUESSED_RETRY_SECONDS;
    const struct round_trip *trip = &path->round_trip;
    return greater(trip->seconds + 2 * trip->deviation + PATIENCE_SECONDS, MIN_RETRY_SECONDS);
}

static double answer_seconds(const struct path *path)
{
    return knows_round_trip(path) ? path->round_trip.seconds - path->round_trip.deviation : 0;
}

double inflow_reorder_seconds(const struct inflow *inflow)
{
    const struct timekeeper *keeper = &inflow->path->keeper;
    const double jitter = arrival_estimator_jitter_seconds(&keeper->arrival);
    return greater(jitter - keeper->clock.burst_seconds, 0) + PATIENCE_SECONDS;
}

/* A source that has gone on to another time line has nothing left of the old one. */
static bool may_ask(const struct inflow *inflow)
{
    return inflow->path->desk->settings.resend && !inflow->description.cannot_resend &&
           inflow->epoch == inflow->path->epoch;
}

double inflow_retry_seconds(const struct inflow *inflow)
{
    return may_ask(inflow) ? retry_seconds(inflow->path) : 0;
}

static int64_t last_seq(const struct inflow *inflow)
{
    const struct format *format = &inflow->description.format;
    const int64_t newest = max_int64(inflow->newest_seq, inflow->description.first_seq - 1);
    if (inflow->extent.end == STREAM_GOES_ON)
        return newest + 2 + (int64_t)(OPEN_TAIL_SECONDS / format_block_seconds(format));
    const int64_t last =
        (inflow->extent.frames + format->block_frames - 1) / format->block_frames - 1;
    return min_int64(last, newest + block_ring_capacity(inflow->voice->reader.ring));
}

static struct chase_terms terms_of(const struct inflow *inflow)
{
    const struct path *path = inflow->path;
    const struct line arrival = inflow->placement.arrival;
    const struct line sendable = {(double)inflow->newest_seq,
                                  inflow_send_position(inflow, inflow->newest_seq),
                                  format_block_seconds(&inflow->description.format)};
    const double jitter = arrival_estimator_jitter_seconds(&path->keeper.arrival);

    /* Behind a queue every block is late, and asking for it would only lengthen that. */
    const double newest_lateness = inflow->newest_at - line_at(arrival, sendable.y);
    const double queue = inflow->newest_seq < 0
                             ? 0
                             : greater(newest_lateness - path->keeper.arrival.mean_lateness, 0);

    /* Repair packets get the first go, if that still leaves time for two rounds of asking. */
    const double spare = inflow->placement.buffer_seconds - jitter - 3 * retry_seconds(path);
    const double for_repair =
        path->desk->now.seconds < inflow->repair_at + 1 ? greater(spare / 2, 0) : 0;

    /* Pings take many seconds to show a queue, behind which every block would be resent twice. */
    const double answered_in =
        path->desk->settings.resend_interval_ms > 0
            ? 0
            : chaser_answer_seconds(&inflow->chaser, path->desk->now.seconds) + PATIENCE_SECONDS;
    return (struct chase_terms){
        .arrival = line_chain(sendable, arrival),
        .buffer_seconds = inflow->placement.buffer_seconds,
        .jitter_seconds = greater(jitter, path->keeper.clock.burst_seconds) + queue +
                          PATIENCE_SECONDS + for_repair,
        .reorder_seconds = inflow_reorder_seconds(inflow) + for_repair,
        .newest_seconds =
            clamp((inflow->placement.buffer_seconds - jitter - answer_seconds(path)) / 4, 0,
                  NEWEST_PATIENCE_SECONDS),
        .answer_seconds = answer_seconds(path),
        .retry_seconds = greater(retry_seconds(path), answered_in),
        .burst_seconds = path->keeper.clock.burst_seconds,
        .block_seconds = sendable.slope,
        .newest_lateness = newest_lateness,
        .newest_seq = inflow->newest_seq,
        .last_seq = last_seq(inflow),
        .limit_blocks = max_int(path->desk->settings.resend_limit_blocks, 1),
    };
}

/* After several requests it is unclear which one was answered; the first gives an upper bound. */
static void learn_round_trip(struct path *path, const struct hole *hole)
{
    const double now = path->desk->now.seconds, seconds = now - hole->first_asked_at;
    const bool is_known = knows_round_trip(path);
    if (is_known &&
        (path->is_pinged || (hole->asks > 1 && seconds > 1.5 * path->round_trip.seconds &&
                             now < path->round_trip_at + 1)))
        return;
    if (!is_known) path->round_trip = (struct round_trip){0};
    round_trip_feed(&path->round_trip, seconds);
    path->round_trip_at = now;
    path->is_pinged = false;
}

/* The newest block of a running stream is far more often late than lost, though it was asked for.
 */
static bool is_answer(struct inflow *inflow, const struct hole *hole, struct new_fragment fragment)
{
    struct path *path = inflow->path;
    const bool is_newest = fragment.seq == inflow->newest_seq && inflow->extent.end != STREAM_ENDED;
    if (hole->asks == 0 ||
        (is_newest && hole->first_asked_at < inflow->newest_at + PATIENCE_SECONDS))
        return false;
    const bool is_too_soon =
        path->desk->now.seconds - hole->first_asked_at < 0.7 * answer_seconds(path);
    if (fragment.completes && !fragment.is_newest && !(is_too_soon && path->is_pinged))
        learn_round_trip(path, hole);
    path->resent_fragments += !is_too_soon;
    return !is_too_soon;
}

/* If a block was overtaken or well overdue, and comes just a round trip after it was asked for, it
 * is counted as an answer. That is not sure enough to keep its lateness from the timing. */
static bool is_timely_answer(const struct inflow *inflow, const struct hole *hole,
                             double expected_at)
{
    const struct path *path = inflow->path;
    if (hole->asks == 0 || !knows_round_trip(path)) return false;
    const double usual = greater(arrival_estimator_jitter_seconds(&path->keeper.arrival),
                                 path->keeper.clock.burst_seconds);
    if (!hole->was_overtaken &&
        hole->first_asked_at < expected_at + usual + NEWEST_PATIENCE_SECONDS / 2)
        return false;
    const double error = path->desk->now.seconds - hole->first_asked_at - path->round_trip.seconds;
    return fabs(error) < 3 * path->round_trip.deviation + PATIENCE_SECONDS;
}

/* That one of its fragments is. */
static double share_of_block(const struct inflow *inflow, int64_t seq)
{
    const struct assembly *block = block_ring_inspect(inflow->voice->reader.ring, seq);
    return block && block->count > 1 ? 1.0 / block->count : 1;
}

/* A host computes a whole device buffer at once, and so needs some blocks later than their time. */
static bool is_in_time(const struct inflow *inflow, int64_t seq, double lateness)
{
    const double excess = lateness - inflow->placement.buffer_seconds;
    return excess <= 0 ||
           (excess < STALL_SECONDS && seq > block_ring_last_missed(inflow->voice->reader.ring));
}

bool inflow_note_fragment(struct inflow *inflow, struct new_fragment fragment)
{
    struct path *path = inflow->path;
    struct chaser *chaser = &inflow->chaser;
    const double now = path->desk->now.seconds;
    if (!inflow->is_placed) return false;
    if (may_ask(inflow) && fragment.is_newest && chaser->examined_seq < fragment.seq - 1) {
        const struct chase_terms terms = terms_of(inflow);
        chaser_advance(chaser, inflow->voice->reader.ring, fragment.seq, &terms, now);
    }
    const struct hole *hole = chaser_find(chaser, fragment.seq);
    const bool was_lost = fragment.is_recovered || (hole && is_answer(inflow, hole, fragment));
    const double expected =
        line_at(inflow->placement.arrival, inflow_send_position(inflow, fragment.seq));
    const bool was_resent = !was_lost && hole && is_timely_answer(inflow, hole, expected);
    path->resent_fragments += was_resent;
    const double block_seconds = format_block_seconds(&inflow->description.format);
    const double seconds = share_of_block(inflow, fragment.seq) * block_seconds;
    if (!was_lost || fragment.is_newest)
        chaser_note_new_audio(chaser, fragment.seq, seconds, block_seconds, now - expected);
    else if (!fragment.is_recovered)
        request_pacer_note_answer(&chaser->pacer, seconds);
    if (!fragment.completes) return was_lost;
    if (hole) chaser_close(chaser, hole, now);
    if ((was_lost || was_resent) && is_in_time(inflow, fragment.seq, now - expected))
        path->repaired_blocks++;
    return was_lost;
}

struct batches {
    struct request_batch plain, urgent;
};

static void ask(void *context, struct resend_item item, bool is_urgent)
{
    struct batches *batches = context;
    request_batch_add(is_urgent ? &batches->urgent : &batches->plain, item);
}

double inflow_send_requests(struct inflow *inflow)
{
    struct path *path = inflow->path;
    struct desk *desk = path->desk;
    if (!inflow->is_placed || !may_ask(inflow)) return INFINITY;

    struct batches batches;
    request_batch_init(&batches.plain, path, inflow->salt, RESEND_BLOCKS);
    request_batch_init(&batches.urgent, path, inflow->salt,
                       inflow->description.is_timed ? RESEND_BLOCKS_URGENTLY : RESEND_BLOCKS);
    const struct chase_terms terms = terms_of(inflow);
    const double due = chaser_service(&inflow->chaser, inflow->voice->reader.ring, &terms,
                                      desk->now.seconds, ask, &batches);
    request_batch_flush(&batches.urgent);
    request_batch_flush(&batches.plain);

    batches.plain.kind = RESEND_CUES;
    return lesser(due, cue_inbox_service(&inflow->cues, &batches.plain, terms.retry_seconds));
}
