#include "stream/sink/network/receive_stream.h"

#include "base/numbers.h"

#include "stream/sink/network/player_factory.h"

#include <stdlib.h>
#include <string.h>

/* What a ring holds beyond the latency: for a player that lags, a host that catches up, and packets
 * that come early. */
static const double RING_SLACK_SECONDS = 0.25;

/* A recorder reads on a thread that may be held up, just when it has waited longest for a block. */
static const double RECORDER_SLACK_SECONDS = 2;

/* The longest that a stream is waited for, since a format can claim any origin. It is more than any
 * latency, block, lag and burst together. */
static const double LONGEST_WAIT_SECONDS = 60;

/* Bounds the ring of a stream whose placement asks for an absurd buffer. */
static const double LONGEST_BUFFER_SECONDS = 2e-3 * MAX_LATENCY_MS;

static double ring_seconds(const struct receive_stream *stream, const struct sink_context *context)
{
    const struct sink_settings *settings = &context->settings;
    const double setting =
        greater(settings->latency_ms + greater(-settings->offset_ms, 0), settings->buffer_ms) / 1e3;
    const double buffer =
        stream->is_placed ? lesser(stream->placement.buffer_seconds, LONGEST_BUFFER_SECONDS) : 0;
    const double speed = stream->is_placed ? 1 / stream->placement.arrival.slope : 1;
    const double slack =
        context->shared->is_recording ? RECORDER_SLACK_SECONDS : RING_SLACK_SECONDS;
    return greater(speed, 1) * greater(setting, buffer) + slack;
}

static struct shared_player *make_player(const struct receive_stream *stream,
                                         struct sink_context *context, bool keeps_place)
{
    struct player_config config = {
        .serial = stream->serial,
        .description = stream->description,
        .output_rate_hz = context->output_rate_hz,
        .method = context->settings.resample_method,
        .follows_clock = context->settings.dynamic_resampling,
        .conceals = context->settings.conceal,
        .ring_seconds = ring_seconds(stream, context),
        .keeps_place = keeps_place,
    };
    if (context->shared->is_recording) {
        config.follows_clock = !context->shared->is_exact;
        config.conceals = false;
        if (context->shared->is_exact) config.output_rate_hz = config.description.format.rate_hz;
    }
    struct shared_player *player = player_factory_create(
        &config, context->shared->player_state_bytes, &context->filters, &context->budget);
    if (player) player->command.input = stream->state->input;
    return player;
}

struct receive_stream *receive_stream_create(struct session_state *state,
                                             struct sink_context *context, int32_t salt,
                                             const struct format_message *format)
{
    struct receive_stream *stream = calloc(1, sizeof *stream + format->metadata.size);
    if (!stream) return NULL;
    stream->state = state;
    stream->salt = salt;
    stream->serial = ++context->last_stream_serial;
    stream->epoch = format->is_timed ? state->epoch : 0;
    stream->description = *format;
    stream->description.metadata.bytes = stream->metadata;
    if (format->metadata.size > 0)
        memcpy(stream->metadata, format->metadata.bytes, format->metadata.size);
    stream->newest_seq = -1;
    stream->repair_at = -INFINITY;
    stream->newest_at = context->now.seconds;
    stream->nacks.examined_seq = format->first_seq - 1;
    stream->cues.settled = stream->cues.known = format->first_cue;
    const double age =
        format->clock.card.x - receive_stream_send_position(stream, format->first_seq);
    stream->missed_its_start = age > context->settings.latency_ms / 1e3 + RING_SLACK_SECONDS;

    stream->player = make_player(stream, context, false);
    if (!stream->player) {
        free(stream);
        return NULL;
    }
    sink_context_post_command(context, &stream->player->command);
    return stream;
}

void receive_stream_destroy(struct receive_stream *stream, struct sink_context *context)
{
    atomic_store(&stream->player->is_released, true);
    nack_scheduler_release(&stream->nacks);
    fec_decoder_release(&stream->fec, &context->budget);
    cue_receiver_release(&stream->cues, &context->budget);
    free(stream);
}

static struct line captured_here(const struct receive_stream *stream,
                                 const struct sink_context *context)
{
    const struct sink_settings *settings = &context->settings;
    if (!stream->placement.is_in_sync) return stream->placement.arrival;
    struct line line = stream->placement.output;
    line.y -= settings->auto_latency ? context->common_latency_seconds : settings->latency_ms / 1e3;
    return line;
}

void receive_stream_post_schedule(const struct receive_stream *stream,
                                  const struct sink_context *context)
{
    const struct source_clock *clock = &stream->state->playout.clock;
    const struct playout_schedule schedule = {
        .is_known = stream->is_placed,
        .output = stream->placement.output,
        .buffer_seconds = stream->placement.buffer_seconds,
        .must_not_be_early = stream->placement.is_in_sync && stream->description.tells_true_rate &&
                             !context->settings.auto_latency,
        .end_frame = stream->extent.end == STREAM_GOES_ON ? INT64_MAX : stream->extent.frames,
        .is_cut = stream->extent.end == STREAM_CUT,
        .captured = {clock->card.x, clock->card.y + clock->wall_offset, clock->card.slope},
        .wall_offset = context->now.wall_offset,
        .stamp_seconds = stream->description.stamp_seconds,
        .captured_here = captured_here(stream, context),
        .can_resend = receive_stream_can_resend(stream, context),
    };
    schedule_box_post(&stream->player->schedules, &schedule);
}

double receive_stream_delay_seconds(const struct receive_stream *stream)
{
    const struct format *format = &stream->description.format;
    const int frames = format->block_frames + stream->player->lookahead_frames;
    return (double)frames / format->rate_hz + stream->description.lag_seconds;
}

void receive_stream_update_placement(struct receive_stream *stream,
                                     const struct sink_context *context)
{
    const struct session_state *state = stream->state;
    if (stream->epoch != state->epoch || !playout_scheduler_has_begun(&state->playout)) return;
    const double own = receive_stream_delay_seconds(stream);
    const double delay =
        stream->extent.end == STREAM_GOES_ON ? greater(own, state->open_delay_seconds) : own;
    stream->placement = playout_scheduler_place(&state->playout, &context->settings,
                                                context->common_latency_seconds, delay);
    stream->is_placed = true;
}

static void replace_player(struct receive_stream *stream, struct sink_context *context,
                           bool keeps_place)
{
    struct shared_player *old = stream->player, *player = make_player(stream, context, keeps_place);
    if (!player) return;
    block_ring_copy(player->ring, old->ring);
    stream->player = player;
    receive_stream_update_placement(stream, context);
    receive_stream_post_schedule(stream, context);
    sink_context_post_command(context, &player->command);
    atomic_store(&old->is_released, true);
}

void receive_stream_replace_player(struct receive_stream *stream, struct sink_context *context)
{
    replace_player(stream, context, false);
}

void receive_stream_place(struct receive_stream *stream, struct sink_context *context)
{
    receive_stream_update_placement(stream, context);
    if (ring_seconds(stream, context) >
        stream->player->config.ring_seconds + RING_SLACK_SECONDS / 2)
        replace_player(stream, context, true);
    receive_stream_post_schedule(stream, context);
}

int64_t receive_stream_unwrap(const struct receive_stream *stream, int32_t wire_seq)
{
    if (stream->newest_seq < 0) return wire_seq;
    const int64_t span = (int64_t)INT32_MAX + 1;
    const int64_t ahead = (int64_t)((uint64_t)(wire_seq - stream->newest_seq) & INT32_MAX);
    return stream->newest_seq + (ahead < span / 2 ? ahead : ahead - span);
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
