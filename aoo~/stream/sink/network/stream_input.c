#include "stream/sink/network/stream_input.h"

#include "base/numbers.h"
#include "stream/rate_problem.h"
#include "stream/sink/network/stream_loss.h"
#include "stream/sink/network/stream_nacks.h"

#include <stdlib.h>

/* If the first block that arrives is within this time of the start of its stream, those before it
 * are asked for. Otherwise we have joined in the middle, and they are not. A source without a time
 * line does not say where its stream began for us, so it gets less. */
static const double LOOK_BACK_SECONDS = 0.1, UNTIMED_LOOK_BACK_SECONDS = 0.02;
enum { LEAST_LOOK_BACK_BLOCKS = 2 };

/* If no packet comes for this much longer than a block and the burst of the sound card, the path
 * has stalled or is down. */
static const double SILENCE_SECONDS = 0.008;

/* A block that FEC recovers within this time counts for automatic latency, which then leaves room
 * for that. With this much, `fec 50` repairs 5 % of loss. */
static const double REPAIR_SECONDS = 0.02;

/* Cues wait in memory until they are played, and a source may date them far ahead. */
enum { MAX_WAITING_CUE_BYTES = 16 << 20 };

/* The blocks that a stall has held are about as late as the first of them. One that is more than
 * this many times as late was resent. */
static const double HELD_LATENESS_MARGIN = 2;

/* A recorder wants all that was sent since it began to listen. */
static double look_back_seconds(const struct receive_stream *stream,
                                const struct sink_context *context)
{
    if (!stream->description.is_timed) return UNTIMED_LOOK_BACK_SECONDS;
    return LOOK_BACK_SECONDS +
           (context->shared->is_recording ? context->now.seconds - context->began_at : 0);
}

static void take_first_block(struct receive_stream *stream, const struct sink_context *context,
                             int64_t seq)
{
    struct session_state *state = stream->state;
    const double seconds = look_back_seconds(stream, context);
    const int64_t look_back =
        LEAST_LOOK_BACK_BLOCKS +
        (int64_t)(seconds / format_block_seconds(&stream->description.format));
    const int64_t first_wanted = context->shared->is_recording ? seq - look_back : seq;
    if (seq - stream->description.first_seq > look_back)
        stream->nacks.examined_seq = max_int64(stream->nacks.examined_seq, first_wanted - 1);
    if (!stream->description.is_timed) {
        stream->epoch = ++state->epoch;
        playout_scheduler_new_timeline(&state->playout);
    }
    auto_latency_resume(&state->playout.auto_latency, context->now.seconds);
    state->playout.has_changed = true;
}

static void time_packet(struct receive_stream *stream, const struct sink_context *context,
                        double position, double measured_rate_hz, double arrived)
{
    struct session_state *state = stream->state;
    struct playout_scheduler *playout = &state->playout;
    const int rate_hz = stream->description.format.rate_hz;

    /* A source that does not measure sends the nominal rate. */
    const bool is_measured = measured_rate_hz > 0 && measured_rate_hz != rate_hz &&
                             fabs(rate_hz / measured_rate_hz - 1) <= DLL_MAX_SLOPE_ERROR;
    const double ratio = is_measured ? measured_rate_hz / rate_hz : 1;
    if (is_measured && stream->description.tells_true_rate)
        playout_scheduler_take_true_rate(playout, position, ratio);
    playout->has_several_paths = state->paths;
    playout->delay_seconds = receive_stream_delay_seconds(stream);
    arrival_estimator_expect_ripple(&playout->arrival,
                                    format_block_seconds(&stream->description.format));
    playout_scheduler_take_packet(playout, &context->settings, position, arrived, ratio);
    if (!playout->has_wrong_rate) return;
    playout->has_wrong_rate = false;
    event_post(context->events, rate_problem_of_source(&state->endpoint, rate_hz,
                                                       playout->arrival.min_delay.measured_slope));
}

/* The block is newer than all before it. Returns false if it cannot belong to the stream, by its
 * time. */
static bool advance(struct receive_stream *stream, const struct sink_context *context, int64_t seq,
                    const struct data_message *data, double arrived)
{
    struct session_state *state = stream->state;
    struct playout_scheduler *playout = &state->playout;
    const double position = receive_stream_send_position(stream, seq);
    const bool is_first = stream->newest_seq < 0;
    const bool is_on_known_line =
        stream->epoch == state->epoch && playout_scheduler_has_begun(playout);
    if (is_on_known_line && !arrival_estimator_is_plausible(&playout->arrival, position, arrived))
        return false;
    if (is_first) take_first_block(stream, context, seq);
    if (arrived > stream->newest_at + SILENCE_SECONDS + playout->delay_seconds +
                      playout->clock.burst_seconds) {
        stream->resumed_at = arrived;
        stream->held_seconds =
            min_delay_filter_lateness(&playout->arrival.min_delay, position, arrived);
    }
    stream->newest_seq = seq;
    stream->newest_at = arrived;
    if (stream->epoch != state->epoch || receive_stream_is_backlog(stream, context)) return true;

    feedback_sender_note_delay(&state->feedback, arrived - position);
    time_packet(stream, context, position, data->measured_rate_hz, arrived);
    if (!stream->is_placed) receive_stream_update_placement(stream, context);
    return true;
}

static bool has_likely_size(const struct format *format, const struct data_message *data)
{
    const size_t size = (size_t)data->fragment.total_bytes;
    if (data->is_layered)
        return codec_traits_of(format)->has_layers && size <= format_max_block_bytes(format);
    return size == 0 || format_allows_block_bytes(format, size);
}

/* Measures how late a complete block is. One that was resent, or recovered late, is left out: it is
 * as late as the buffer allows, so it would push an automatic latency up without end. */
static void time_block(struct receive_stream *stream, const struct sink_context *context,
                       struct stored_fragment fragment, bool was_lost, double arrived)
{
    struct session_state *state = stream->state;
    const double position = receive_stream_send_position(stream, fragment.seq);
    const double lateness =
        min_delay_filter_lateness(&state->playout.arrival.min_delay, position, arrived);

    /* The blocks that a stall has held come all at once. They are not answers, even if they were
     * asked for meanwhile. */
    const bool was_held = arrived < stream->resumed_at + stream_nacks_reorder_seconds(stream) &&
                          lateness < HELD_LATENESS_MARGIN * stream->held_seconds;
    const bool was_resent = was_lost && !fragment.is_recovered && !was_held;
    const bool shows_jitter = fragment.is_recovered ? lateness < REPAIR_SECONDS : !was_resent;
    if (shows_jitter && stream->extent.end != STREAM_CUT)
        playout_scheduler_take_block(&state->playout, &context->settings, position, arrived,
                                     format_block_seconds(&stream->description.format),
                                     fragment.is_recovered);
    if (context->settings.auto_latency)
        stream_loss_measure(stream, context, fragment.seq, was_resent);
}

/* Returns whether the fragment was new. `is_recovered` says that it comes from the FEC decoder. */
static bool store(struct receive_stream *stream, const struct sink_context *context, int64_t seq,
                  const struct data_message *data, double arrived, bool is_recovered)
{
    const struct format *format = &stream->description.format;
    if (seq < stream->description.first_seq || !has_likely_size(format, data)) return false;
    if (seq * format->block_frames > MAX_STREAM_FRAMES) return false;
    const bool is_newest = seq > stream->newest_seq;
    if ((is_newest && !advance(stream, context, seq, data, arrived)) || data->is_placeholder)
        return false;

    const enum fragment_result result = block_ring_add(stream->player->ring, seq, data);
    if (result == FRAGMENT_REJECTED) return false;
    const struct stored_fragment fragment = {seq, is_newest, is_recovered,
                                             result == FRAGMENT_COMPLETES};
    const bool was_lost = stream_nacks_note_fragment(stream, context, fragment);
    if (fragment.completes && stream->epoch == stream->state->epoch &&
        !receive_stream_is_backlog(stream, context))
        time_block(stream, context, fragment, was_lost, arrived);
    return true;
}

static void store_recovered(struct receive_stream *stream, struct sink_context *context,
                            double arrived)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    for (struct fec_unknown recovered;
         fec_decoder_take(&stream->fec, &recovered, bytes, &context->budget);)
        store(stream, context, recovered.seq, &recovered.data, arrived, true);
}

void stream_input_take_data(struct receive_stream *stream, struct sink_context *context,
                            const struct data_message *data, double arrived)
{
    const int64_t seq = receive_stream_unwrap(stream, data->fragment.seq);
    if (store(stream, context, seq, data, arrived, false) &&
        fec_decoder_add_fragment(&stream->fec, seq, &data->fragment, &context->budget))
        store_recovered(stream, context, arrived);
}

void stream_input_take_repair(struct receive_stream *stream, struct sink_context *context,
                              const struct repair_message *repair, double arrived)
{
    const int64_t first_seq = receive_stream_unwrap(stream, repair->first_seq);
    if (first_seq < stream->description.first_seq) return;
    stream->repair_at = arrived;
    if (fec_decoder_add_repair(&stream->fec, stream->player->ring, repair, first_seq,
                               &context->budget))
        store_recovered(stream, context, arrived);
}

static double cue_overdue_at(const struct receive_stream *stream,
                             const struct sink_context *context)
{
    return context->now.seconds + stream_nacks_reorder_seconds(stream);
}

static void skip_old_cues(struct receive_stream *stream, int64_t count)
{
    if (stream->missed_its_start) stream->cues.settled = stream->cues.known = count;
    stream->missed_its_start = false;
}

void stream_input_take_cue(struct receive_stream *stream, struct sink_context *context,
                           const struct cue_message *cue)
{
    if (!stream->description.is_timed) return;
    struct shared_input *input = stream->state->input;
    skip_old_cues(stream, cue->fragment.seq);
    struct event *event =
        cue_receiver_add(&stream->cues, cue, cue_overdue_at(stream, context), &context->budget);
    if (!event) return;
    const int64_t bytes = (int64_t)(sizeof *event + event->content.size);
    if (atomic_load(&input->waiting_cue_bytes) + bytes > MAX_WAITING_CUE_BYTES) {
        sink_context_report_problem(
            context, &stream->state->endpoint,
            "stream messages dropped: at most 16 MiB of them can wait to be played");
        free(event);
        return;
    }
    atomic_fetch_add(&input->waiting_cue_bytes, bytes);
    event->stream_serial = stream->serial;
    event_post(&input->new_cues, event);
}

void stream_input_take_extent(struct receive_stream *stream, struct sink_context *context,
                              const struct extent_message *extent)
{
    skip_old_cues(stream, extent->cues);
    cue_receiver_expect(&stream->cues, extent->cues, cue_overdue_at(stream, context),
                        &context->budget);
    const bool ends_sooner =
        stream->extent.end == STREAM_GOES_ON || extent->frames < stream->extent.frames;
    if (extent->end == STREAM_GOES_ON || !ends_sooner) return;
    stream->extent = *extent;
    if (extent->end == STREAM_CUT && stream->epoch == stream->state->epoch)
        playout_scheduler_take_xrun(&stream->state->playout, context->now.seconds);
    receive_stream_post_schedule(stream, context);
}
