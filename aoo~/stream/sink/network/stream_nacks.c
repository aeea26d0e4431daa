#include "stream/sink/network/stream_nacks.h"

#include "base/numbers.h"
#include "time/xrun_detector.h"

/* Added to each wait, so that a packet that is just on time is not asked for. */
static const double PATIENCE_SECONDS = 0.5e-3;

/* A block that no later one has overtaken is more often late than lost. It gets this share of the
 * spare time in addition, up to the limit. */
static const double NEWEST_PATIENCE_SHARE = 0.25, NEWEST_PATIENCE_SECONDS = 8e-3;

/* The wait for an answer is the round trip plus this many deviations, but no less than the minimum.
 * The guess is for while the round trip is unknown. */
static const double RETRY_DEVIATIONS = 2, MIN_RETRY_SECONDS = 2e-3, GUESSED_RETRY_SECONDS = 0.01;

/* FEC counts as in use for this long after a repair packet. Requests then wait for it, for half of
 * the time that is left after this many retries have been set aside. */
static const double FEC_ACTIVE_SECONDS = 1, RESERVED_RETRIES = 3;

/* An answer to a repeated request that took more than this many round trips is not learnt from
 * while the round trip is fresh: the first request was probably lost. */
static const double DOUBTFUL_TRIPS = 1.5, FRESH_TRIP_SECONDS = 1;

/* A block that comes sooner after its request than this share of the round trip was already under
 * way. One that comes within this many deviations of the round trip may be the answer. */
static const double SOONEST_ANSWER_SHARE = 0.7, ANSWER_DEVIATIONS = 3;

/* The round trip is forgotten after this long. Without pings it is measured only by answers, so an
 * old figure that is too long for the buffer would stop all requests for good. */
static const double ROUND_TRIP_LIFE_SECONDS = 20;

/* A recorder has seconds to spare, but a gap keeps all that follows it from the disk. */
static const double RECORDER_PATIENCE_SECONDS = 0.25;

/* A stream may end without notice, so only this time and these blocks are asked for beyond its
 * newest block. */
static const double OPEN_TAIL_SECONDS = 0.02;
enum { OPEN_TAIL_BLOCKS = 2 };

static bool knows_round_trip(const struct session_state *state, const struct sink_context *context)
{
    return round_trip_is_known(&state->round_trip) &&
           context->now.seconds < state->round_trip_at + ROUND_TRIP_LIFE_SECONDS;
}

static double retry_seconds(const struct session_state *state, const struct sink_context *context)
{
    const double setting = context->settings.resend_interval_ms / 1e3;
    if (setting > 0) return greater(setting, PATIENCE_SECONDS);
    if (!knows_round_trip(state, context)) return GUESSED_RETRY_SECONDS;
    const struct round_trip *trip = &state->round_trip;
    return greater(trip->seconds + RETRY_DEVIATIONS * trip->deviation + PATIENCE_SECONDS,
                   MIN_RETRY_SECONDS);
}

static double answer_seconds(const struct session_state *state, const struct sink_context *context)
{
    return knows_round_trip(state, context)
               ? state->round_trip.seconds - state->round_trip.deviation
               : 0;
}

double stream_nacks_reorder_seconds(const struct receive_stream *stream)
{
    const struct playout_scheduler *playout = &stream->state->playout;
    const double jitter = arrival_estimator_jitter_seconds(&playout->arrival);
    return greater(jitter - playout->clock.burst_seconds, 0) + PATIENCE_SECONDS;
}

double stream_nacks_retry_seconds(const struct receive_stream *stream,
                                  const struct sink_context *context)
{
    return receive_stream_can_resend(stream, context) ? retry_seconds(stream->state, context) : 0;
}

static int64_t last_seq(const struct receive_stream *stream)
{
    const struct format *format = &stream->description.format;
    const int64_t newest = max_int64(stream->newest_seq, stream->description.first_seq - 1);
    if (stream->extent.end == STREAM_GOES_ON)
        return newest + OPEN_TAIL_BLOCKS +
               (int64_t)(OPEN_TAIL_SECONDS / format_block_seconds(format));
    const int64_t last =
        (stream->extent.frames + format->block_frames - 1) / format->block_frames - 1;
    return min_int64(last, newest + block_ring_capacity(stream->player->ring));
}

static struct nack_timing timing_of(const struct receive_stream *stream,
                                    const struct sink_context *context)
{
    const struct session_state *state = stream->state;
    const struct line arrival = stream->placement.arrival;
    const struct line sendable = {(double)stream->newest_seq,
                                  receive_stream_send_position(stream, stream->newest_seq),
                                  format_block_seconds(&stream->description.format)};
    const double jitter = arrival_estimator_jitter_seconds(&state->playout.arrival);

    /* Behind a queue every block is late, and asking for them would only lengthen the queue. */
    const double newest_lateness = stream->newest_at - line_at(arrival, sendable.y);
    const double queue = stream->newest_seq < 0 || receive_stream_is_backlog(stream, context)
                             ? 0
                             : greater(newest_lateness - state->playout.arrival.mean_lateness, 0);

    /* Repair packets are waited for first, if that still leaves time for two rounds of requests. */
    const double spare = stream->placement.buffer_seconds - jitter -
                         RESERVED_RETRIES * retry_seconds(state, context);
    const double for_repair =
        context->now.seconds < stream->repair_at + FEC_ACTIVE_SECONDS ? greater(spare / 2, 0) : 0;

    /* Pings take many seconds to show a queue, and until then every block would be asked for twice.
     * So the time that answers really take counts too. */
    const double answered_in =
        context->settings.resend_interval_ms > 0
            ? 0
            : nack_scheduler_answer_seconds(&stream->nacks, context->now.seconds) +
                  PATIENCE_SECONDS;

    /* The jitter beyond the source's burst only estimates the reordering, and is too low if late
     * callbacks have lengthened the burst. So the reordering that has been seen counts too. */
    const double reordering = greater(
        stream_nacks_reorder_seconds(stream),
        nack_scheduler_reorder_seconds(&stream->nacks, context->now.seconds) + PATIENCE_SECONDS);
    return (struct nack_timing){
        .arrival = line_chain(sendable, arrival),
        .buffer_seconds = stream->placement.buffer_seconds,
        .jitter_seconds = greater(jitter, state->playout.clock.burst_seconds) + queue +
                          PATIENCE_SECONDS + for_repair,
        .reorder_seconds = reordering + for_repair,
        .newest_seconds =
            clamp((stream->placement.buffer_seconds - jitter - answer_seconds(state, context)) *
                      NEWEST_PATIENCE_SHARE,
                  0, NEWEST_PATIENCE_SECONDS),
        .answer_seconds = answer_seconds(state, context),
        .retry_seconds = greater(retry_seconds(state, context), answered_in),
        .patience_seconds = context->shared->is_recording ? RECORDER_PATIENCE_SECONDS : 0,
        .burst_seconds = state->playout.clock.burst_seconds,
        .block_seconds = sendable.slope,
        .newest_lateness = newest_lateness,
        .newest_seq = stream->newest_seq,
        .last_seq = last_seq(stream),
        .limit_blocks = max_int(context->settings.resend_limit_blocks, 1),
    };
}

/* After several requests it is unclear which one was answered; the first gives an upper bound. */
static void learn_round_trip(struct session_state *state, const struct sink_context *context,
                             const struct missing_block *missing)
{
    const double now = context->now.seconds, seconds = now - missing->first_asked_at;
    const bool is_known = knows_round_trip(state, context);
    if (is_known && (state->is_pinged ||
                     (missing->asks > 1 && seconds > DOUBTFUL_TRIPS * state->round_trip.seconds &&
                      now < state->round_trip_at + FRESH_TRIP_SECONDS)))
        return;
    if (!is_known) state->round_trip = (struct round_trip){0};
    round_trip_feed(&state->round_trip, seconds);
    state->round_trip_at = now;
    state->is_pinged = false;
}

/* Whether the fragment answers our request. The newest block of a running stream is far more often
 * late than lost, even if it was asked for. */
static bool is_answer(struct receive_stream *stream, const struct sink_context *context,
                      const struct missing_block *missing, struct stored_fragment fragment)
{
    struct session_state *state = stream->state;
    const bool is_newest = fragment.seq == stream->newest_seq && stream->extent.end != STREAM_ENDED;
    if (missing->asks == 0 ||
        (is_newest && missing->first_asked_at < stream->newest_at + PATIENCE_SECONDS))
        return false;
    const bool is_too_soon = context->now.seconds - missing->first_asked_at <
                             SOONEST_ANSWER_SHARE * answer_seconds(state, context);
    if (fragment.completes && !fragment.is_newest && !(is_too_soon && state->is_pinged))
        learn_round_trip(state, context, missing);
    state->resent_fragments += !is_too_soon;
    return !is_too_soon;
}

/* A weaker test: the block was overtaken or well overdue, and comes just one round trip after it
 * was asked for. It is then counted as resent, but its lateness is still measured. */
static bool is_timely_answer(const struct receive_stream *stream,
                             const struct sink_context *context,
                             const struct missing_block *missing, double expected_at)
{
    const struct session_state *state = stream->state;
    if (missing->asks == 0 || !knows_round_trip(state, context)) return false;
    const double usual = greater(arrival_estimator_jitter_seconds(&state->playout.arrival),
                                 state->playout.clock.burst_seconds);
    if (!missing->was_overtaken &&
        missing->first_asked_at < expected_at + usual + NEWEST_PATIENCE_SECONDS / 2)
        return false;
    const double error = context->now.seconds - missing->first_asked_at - state->round_trip.seconds;
    return fabs(error) < ANSWER_DEVIATIONS * state->round_trip.deviation + PATIENCE_SECONDS;
}

/* The share of its block that one fragment is. */
static double share_of_block(const struct receive_stream *stream, int64_t seq)
{
    const struct fragment_buffer *block = block_ring_inspect(stream->player->ring, seq);
    return block && block->count > 1 ? 1.0 / block->count : 1;
}

/* Whether a repaired block can still be played. A host computes a whole device buffer at once, and
 * so reads some blocks later than their time. */
static bool is_in_time(const struct receive_stream *stream, int64_t seq, double lateness)
{
    const double excess = lateness - stream->placement.buffer_seconds;
    return excess <= 0 || (excess < LONGEST_DEVICE_BUFFER_SECONDS &&
                           seq > block_ring_last_missed(stream->player->ring));
}

bool stream_nacks_note_fragment(struct receive_stream *stream, const struct sink_context *context,
                                struct stored_fragment fragment)
{
    struct session_state *state = stream->state;
    struct nack_scheduler *nacks = &stream->nacks;
    const double now = context->now.seconds;
    if (!stream->is_placed) return false;
    if (receive_stream_can_resend(stream, context) && fragment.is_newest &&
        nacks->examined_seq < fragment.seq - 1) {
        const struct nack_timing timing = timing_of(stream, context);
        nack_scheduler_advance(nacks, stream->player->ring, fragment.seq, &timing, now);
    }
    const struct missing_block *missing = nack_scheduler_find(nacks, fragment.seq);
    const bool was_lost =
        fragment.is_recovered || (missing && is_answer(stream, context, missing, fragment));
    const double expected =
        line_at(stream->placement.arrival, receive_stream_send_position(stream, fragment.seq));
    const bool was_resent =
        !was_lost && missing && is_timely_answer(stream, context, missing, expected);
    state->resent_fragments += was_resent;
    const double block_seconds = format_block_seconds(&stream->description.format);
    const double seconds = share_of_block(stream, fragment.seq) * block_seconds;
    if (receive_stream_is_backlog(stream, context))
        nacks->paced_seq = stream->newest_seq;
    else if (!was_lost || fragment.is_newest)
        nack_scheduler_note_new_audio(nacks, fragment.seq, seconds, block_seconds, now - expected);
    else if (!fragment.is_recovered)
        nack_pacer_note_answer(&nacks->pacer, seconds);
    if (!fragment.completes) return was_lost;
    if (missing && missing->was_overtaken && !was_lost && !was_resent)
        nack_scheduler_note_reordering(nacks, missing, now);
    if (missing) nack_scheduler_complete(nacks, missing, now);
    if ((was_lost || was_resent) && is_in_time(stream, fragment.seq, now - expected))
        state->repaired_blocks++;
    return was_lost;
}

struct batches {
    struct nack_batch plain, urgent;
};

static void ask(void *owner, struct resend_item item, bool is_urgent)
{
    struct batches *batches = owner;
    nack_batch_add(is_urgent ? &batches->urgent : &batches->plain, item);
}

double stream_nacks_service(struct receive_stream *stream, struct sink_context *context)
{
    struct session_state *state = stream->state;
    if (!stream->is_placed || !receive_stream_can_resend(stream, context)) return INFINITY;

    struct batches batches;
    nack_batch_init(&batches.plain, context, &state->endpoint, &state->nack_credit, stream->salt,
                    RESEND_BLOCKS);
    nack_batch_init(&batches.urgent, context, &state->endpoint, &state->nack_credit, stream->salt,
                    stream->description.is_timed ? RESEND_BLOCKS_URGENTLY : RESEND_BLOCKS);
    const struct nack_timing timing = timing_of(stream, context);
    const double due = nack_scheduler_service(&stream->nacks, stream->player->ring, &timing,
                                              context->now.seconds, ask, &batches);
    nack_batch_flush(&batches.urgent);
    nack_batch_flush(&batches.plain);

    batches.plain.kind = RESEND_CUES;
    return lesser(due, cue_receiver_service(&stream->cues, &batches.plain, context->now.seconds,
                                            timing.retry_seconds, &context->budget));
}
