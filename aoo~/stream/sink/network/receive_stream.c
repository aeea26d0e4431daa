#include "stream/sink/network/receive_stream.h"

#include "base/numbers.h"
#include "stream/rate_problem.h"
#include "stream/sink/network/fec_decoder.h"
#include "stream/sink/network/player_factory.h"
#include "stream/sink/network/stream_loss.h"
#include "stream/sink/network/stream_nacks.h"

#include <stdlib.h>
#include <string.h>

/* Beyond the latency: for a player that lags, a host that catches up, and packets that come early.
 */
static const double RING_SLACK_SECONDS = 0.25;

/* A stream that is met in its middle is not chased back to its start. One that does not say where
 * it began for us gets less benefit of the doubt. */
static const double LOOK_BACK_SECONDS = 0.1, UNTIMED_LOOK_BACK_SECONDS = 0.02;

/* More than any latency, block, lag and burst together. A format can claim any origin. */
static const double LONGEST_WAIT_SECONDS = 60;

/* Without a packet, beyond a block and the source's burst: the path has stalled, or is down. */
static const double SILENCE_SECONDS = 0.008;

/* As much as automatic latency allows for repair packets; at that, `fec 50` mends 5 % of loss. */
static const double REPAIR_SECONDS = 0.02;

enum { MAX_WAITING_CUE_BYTES = 16 << 20 };

static double ring_seconds(const struct receive_stream *stream)
{
    const struct sink_settings *settings = &stream->state->context->settings;
    const double setting =
        greater(settings->latency_ms + greater(-settings->offset_ms, 0), settings->buffer_ms) / 1e3;
    const double buffer =
        stream->is_placed ? lesser(stream->placement.buffer_seconds, 2e-3 * MAX_LATENCY_MS) : 0;
    const double speed = stream->is_placed ? 1 / stream->placement.arrival.slope : 1;
    return greater(speed, 1) * greater(setting, buffer) + RING_SLACK_SECONDS;
}

static struct shared_player *make_player(const struct receive_stream *stream, bool keeps_place)
{
    struct sink_context *context = stream->state->context;
    const struct player_config config = {
        .serial = stream->serial,
        .description = stream->description,
        .output_rate_hz = context->output_rate_hz,
        .method = context->settings.resample_method,
        .follows_clock = context->settings.dynamic_resampling,
        .conceals = context->settings.conceal,
        .ring_seconds = ring_seconds(stream),
        .keeps_place = keeps_place,
    };
    struct shared_player *player = player_factory_create(
        &config, context->shared->player_state_bytes, &context->filters, &context->budget);
    if (player) player->command.input = stream->state->input;
    return player;
}

struct receive_stream *receive_stream_create(struct session_state *state, int32_t salt,
                                             const struct format_message *format)
{
    struct receive_stream *stream = calloc(1, sizeof *stream + format->metadata.size);
    if (!stream) return NULL;
    stream->state = state;
    stream->salt = salt;
    stream->serial = ++state->context->last_stream_serial;
    stream->epoch = format->is_timed ? state->epoch : 0;
    stream->description = *format;
    stream->description.metadata.bytes = stream->metadata;
    if (format->metadata.size > 0)
        memcpy(stream->metadata, format->metadata.bytes, format->metadata.size);
    stream->newest_seq = -1;
    stream->repair_at = -INFINITY;
    stream->newest_at = state->context->now.seconds;
    stream->nacks.examined_seq = format->first_seq - 1;
    stream->cues.settled = stream->cues.known = format->first_cue;
    const double age =
        format->clock.card.x - receive_stream_send_position(stream, format->first_seq);
    stream->missed_its_start = age > state->context->settings.latency_ms / 1e3 + RING_SLACK_SECONDS;

    stream->player = make_player(stream, false);
    if (!stream->player) {
        free(stream);
        return NULL;
    }
    sink_context_post_command(state->context, &stream->player->command);
    return stream;
}

void receive_stream_destroy(struct receive_stream *stream)
{
    atomic_store(&stream->player->is_released, true);
    nack_scheduler_release(&stream->nacks);
    receive_stream_release_repairs(stream);
    cue_receiver_release(&stream->cues, &stream->state->context->budget);
    free(stream);
}

static void post_schedule(const struct receive_stream *stream)
{
    const struct source_clock *clock = &stream->state->playout.clock;
    const struct playout_schedule schedule = {
        .is_known = stream->is_placed,
        .output = stream->placement.output,
        .buffer_seconds = stream->placement.buffer_seconds,
        .must_not_be_early = stream->placement.is_in_sync && stream->description.tells_true_rate &&
                             !stream->state->context->settings.auto_latency,
        .end_frame = stream->extent.end == STREAM_GOES_ON ? INT64_MAX : stream->extent.frames,
        .is_cut = stream->extent.end == STREAM_CUT,
        .captured = {clock->card.x, clock->card.y + clock->wall_offset, clock->card.slope},
        .wall_offset = stream->state->context->now.wall_offset,
        .stamp_seconds = stream->description.stamp_seconds,
    };
    schedule_box_post(&stream->player->schedules, &schedule);
}

double receive_stream_delay_seconds(const struct receive_stream *stream)
{
    const struct format *format = &stream->description.format;
    const int frames = format->block_frames + stream->player->lookahead_frames;
    return (double)frames / format->rate_hz + stream->description.lag_seconds;
}

static void update_placement(struct receive_stream *stream)
{
    const struct session_state *state = stream->state;
    if (stream->epoch != state->epoch || !playout_scheduler_has_begun(&state->playout)) return;
    const double own = receive_stream_delay_seconds(stream);
    const double delay =
        stream->extent.end == STREAM_GOES_ON ? greater(own, state->open_delay_seconds) : own;
    stream->placement = playout_scheduler_place(&state->playout, state->context, delay);
    stream->is_placed = true;
}

static void replace_player(struct receive_stream *stream, bool keeps_place)
{
    struct shared_player *old = stream->player, *player = make_player(stream, keeps_place);
    if (!player) return;
    block_ring_copy(player->ring, old->ring);
    stream->player = player;
    update_placement(stream);
    post_schedule(stream);
    sink_context_post_command(stream->state->context, &player->command);
    atomic_store(&old->is_released, true);
}

void receive_stream_replace_player(struct receive_stream *stream)
{
    replace_player(stream, false);
}

void receive_stream_place(struct receive_stream *stream)
{
    update_placement(stream);
    if (ring_seconds(stream) > stream->player->config.ring_seconds + RING_SLACK_SECONDS / 2)
        replace_player(stream, true);
    post_schedule(stream);
}

int64_t receive_stream_unwrap(const struct receive_stream *stream, int32_t wire_seq)
{
    if (stream->newest_seq < 0) return wire_seq;
    const int64_t span = (int64_t)INT32_MAX + 1;
    const int64_t ahead = (int64_t)((uint64_t)(wire_seq - stream->newest_seq) & INT32_MAX);
    return stream->newest_seq + (ahead < span / 2 ? ahead : ahead - span);
}

static void take_first_block(struct receive_stream *stream, int64_t seq)
{
    struct session_state *state = stream->state;
    const double seconds =
        stream->description.is_timed ? LOOK_BACK_SECONDS : UNTIMED_LOOK_BACK_SECONDS;
    const int64_t look_back =
        2 + (int64_t)(seconds / format_block_seconds(&stream->description.format));
    if (seq - stream->description.first_seq > look_back)
        stream->nacks.examined_seq = max_int64(stream->nacks.examined_seq, seq - 1);
    if (!stream->description.is_timed) {
        stream->epoch = ++state->epoch;
        playout_scheduler_new_timeline(&state->playout);
    }
    auto_latency_resume(&state->playout.auto_latency, state->context->now.seconds);
    state->playout.has_changed = true;
}

static void time_packet(struct receive_stream *stream, double position, double measured_rate_hz,
                        double arrived)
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
    playout_scheduler_take_packet(playout, state->context, position, arrived, ratio);
    if (!playout->has_wrong_rate) return;
    playout->has_wrong_rate = false;
    event_post(state->context->events,
               rate_problem_of_source(&state->endpoint, rate_hz,
                                      playout->arrival.min_delay.measured_slope));
}

/* Returns false for a stray. */
static bool advance(struct receive_stream *stream, int64_t seq, const struct data_message *data,
                    double arrived)
{
    struct session_state *state = stream->state;
    struct playout_scheduler *playout = &state->playout;
    const double position = receive_stream_send_position(stream, seq);
    const bool is_first = stream->newest_seq < 0;
    const bool is_on_known_line =
        stream->epoch == state->epoch && playout_scheduler_has_begun(playout);
    if (is_on_known_line && !arrival_estimator_is_plausible(&playout->arrival, position, arrived))
        return false;
    if (is_first) take_first_block(stream, seq);
    if (arrived > stream->newest_at + SILENCE_SECONDS + playout->delay_seconds +
                      playout->clock.burst_seconds) {
        stream->resumed_at = arrived;
        stream->held_seconds =
            min_delay_filter_lateness(&playout->arrival.min_delay, position, arrived);
    }
    stream->newest_seq = seq;
    stream->newest_at = arrived;
    if (stream->epoch != state->epoch) return true;

    feedback_sender_note_delay(&state->feedback, arrived - position);
    time_packet(stream, position, data->measured_rate_hz, arrived);
    if (!stream->is_placed) update_placement(stream);
    return true;
}

static bool has_likely_size(const struct format *format, const struct data_message *data)
{
    const size_t size = (size_t)data->fragment.total_bytes;
    if (data->is_layered)
        return codec_traits_of(format)->has_layers && size <= format_max_block_bytes(format);
    return size == 0 || format_allows_block_bytes(format, size);
}

/* A block that was resent or repaired is as late as the buffer allows, so its lateness would only
 * push an automatic latency up and up. */
static void time_block(struct receive_stream *stream, struct stored_fragment fragment,
                       bool was_lost, double arrived)
{
    struct session_state *state = stream->state;
    const double position = receive_stream_send_position(stream, fragment.seq);
    const double lateness =
        min_delay_filter_lateness(&state->playout.arrival.min_delay, position, arrived);

    /* What a stall has held comes all at once, whether or not it was asked for meanwhile. */
    const bool was_held = arrived < stream->resumed_at + stream_nacks_reorder_seconds(stream) &&
                          lateness < 2 * stream->held_seconds;
    const bool was_resent = was_lost && !fragment.is_recovered && !was_held;
    const bool shows_jitter = fragment.is_recovered ? lateness < REPAIR_SECONDS : !was_resent;
    if (shows_jitter && stream->extent.end != STREAM_CUT)
        playout_scheduler_take_block(&state->playout, state->context, position, arrived,
                                     format_block_seconds(&stream->description.format),
                                     fragment.is_recovered);
    if (state->context->settings.auto_latency)
        stream_loss_measure(stream, fragment.seq, was_resent);
}

bool store(struct receive_stream *stream, int64_t seq, const struct data_message *data,
           double arrived, bool is_recovered)
{
    const struct format *format = &stream->description.format;
    if (seq < stream->description.first_seq || !has_likely_size(format, data)) return false;
    if (seq * format->block_frames > MAX_STREAM_FRAMES) return false;
    const bool is_newest = seq > stream->newest_seq;
    if ((is_newest && !advance(stream, seq, data, arrived)) || data->is_placeholder) return false;

    const enum fragment_result result = block_ring_add(stream->player->ring, seq, data);
    if (result == FRAGMENT_REJECTED) return false;
    const struct stored_fragment fragment = {seq, is_newest, is_recovered,
                                             result == FRAGMENT_COMPLETES};
    const bool was_lost = stream_nacks_note_fragment(stream, fragment);
    if (fragment.completes && stream->epoch == stream->state->epoch)
        time_block(stream, fragment, was_lost, arrived);
    return true;
}

void stream_input_take_data(struct receive_stream *stream, const struct data_message *data,
                            double arrived)
{
    const int64_t seq = receive_stream_unwrap(stream, data->fragment.seq);
    if (store(stream, seq, data, arrived, false))
        receive_stream_use_for_repair(stream, seq, &data->fragment, arrived);
}

static double cue_overdue_at(const struct receive_stream *stream)
{
    return stream->state->context->now.seconds + stream_nacks_reorder_seconds(stream);
}

static void skip_old_cues(struct receive_stream *stream, int64_t count)
{
    if (stream->missed_its_start) stream->cues.settled = stream->cues.known = count;
    stream->missed_its_start = false;
}

void stream_input_take_cue(struct receive_stream *stream, const struct cue_message *cue)
{
    if (!stream->description.is_timed) return;
    struct shared_input *input = stream->state->input;
    skip_old_cues(stream, cue->fragment.seq);
    struct event *event = cue_receiver_add(&stream->cues, cue, cue_overdue_at(stream),
                                           &stream->state->context->budget);
    if (!event) return;
    const int64_t bytes = (int64_t)(sizeof *event + event->content.size);
    if (atomic_load(&input->waiting_cue_bytes) + bytes > MAX_WAITING_CUE_BYTES) {
        sink_context_report_problem(
            stream->state->context, &stream->state->endpoint,
            "stream messages dropped: at most 16 MiB of them can wait to be played");
        free(event);
        return;
    }
    atomic_fetch_add(&input->waiting_cue_bytes, bytes);
    event->stream_serial = stream->serial;
    event_post(&input->new_cues, event);
}

void stream_input_take_extent(struct receive_stream *stream, const struct extent_message *extent)
{
    skip_old_cues(stream, extent->cues);
    cue_receiver_expect(&stream->cues, extent->cues, cue_overdue_at(stream),
                        &stream->state->context->budget);
    const bool ends_sooner =
        stream->extent.end == STREAM_GOES_ON || extent->frames < stream->extent.frames;
    if (extent->end == STREAM_GOES_ON || !ends_sooner) return;
    stream->extent = *extent;
    if (extent->end == STREAM_CUT && stream->epoch == stream->state->epoch)
        playout_scheduler_take_xrun(&stream->state->playout, stream->state->context->now.seconds);
    post_schedule(stream);
}

double receive_stream_played_out_at(const struct receive_stream *stream)
{
    if (!stream->is_placed) return stream->newest_at;
    const struct format *format = &stream->description.format;
    const int64_t frames = (stream->newest_seq + 1) * format->block_frames;
    const double end = stream->description.origin + (double)frames / format->rate_hz;
    const double at = greater(line_at(stream->placement.output, end),
                              stream->newest_at + stream->placement.buffer_seconds);
    return lesser(at, stream->newest_at + LONGEST_WAIT_SECONDS);
}
