#include "stream/source/network/send_stream.h"

#include "base/numbers.h"
#include "stream/source/network/fanout.h"
#include "stream/source/network/path_mtu.h"
#include "stream/source/network/rate_adaptation.h"

#include <stdlib.h>
#include <string.h>

static const double HISTORY_STEP_SECONDS = 0.05, DEFAULT_HISTORY_SECONDS = 1;
enum { MAX_HISTORY_BLOCKS = 1 << 16, MAX_HISTORY_BYTES = 256 << 20, HISTORY_CUES = 1024 };

/* Nobody asks for what is older than their latency. Not every sink says what that is. */
static double needed_history_seconds(const struct source_context *context, bool *is_known)
{
    double longest = 0;
    *is_known = true;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        const struct target *target = context->targets.slots[slot];
        if (!target || !target->active) continue;
        if (!target_is_one_sink(target) || target->listener_count == 0 ||
            target->listeners->buffer_seconds <= 0)
            *is_known = false;
        else
            longest = greater(longest, target->listeners->buffer_seconds +
                                           target->listeners->round_trip.seconds);
    }
    return HISTORY_STEP_SECONDS * ceil(1 + 1.5 * longest / HISTORY_STEP_SECONDS);
}

double send_stream_history_seconds(const struct source_context *context)
{
    if (context->settings.history_ms >= 0) return context->settings.history_ms / 1e3;
    bool is_known;
    return clamp(needed_history_seconds(context, &is_known), DEFAULT_HISTORY_SECONDS,
                 MAX_HISTORY_MS / 1e3);
}

/* A short history stays in the cache. */
static double kept_history_seconds(const struct source_context *context)
{
    bool is_known;
    const double needed = needed_history_seconds(context, &is_known);
    return lesser(send_stream_history_seconds(context), is_known ? needed : INFINITY);
}

static int history_blocks(const struct send_stream *stream)
{
    const struct format *format = &stream->description.format;
    const double wanted = kept_history_seconds(stream->context) / format_block_seconds(format);
    const double affordable = MAX_HISTORY_BYTES / (1 + (double)format_max_block_bytes(format));
    const int for_repairs = stream->context->settings.fec_percent > 0 ? MAX_REPAIR_SPAN : 0;
    return 1 +
           (int)lesser(greater(ceil(wanted), for_repairs), lesser(affordable, MAX_HISTORY_BLOCKS));
}

void send_stream_configure(struct send_stream *stream)
{
    send_history_resize(&stream->blocks, history_blocks(stream));
}

static void stop_capturing(struct send_stream *stream)
{
    block_builder_release(&stream->builder);
    encoder_destroy(stream->encoder);
    filter_cache_return(&stream->context->filters, stream->filter);
    stream->encoder = NULL;
    stream->filter = NULL;
    stream->finished_at = stream->context->now.seconds;
}

void send_stream_destroy(struct send_stream *stream)
{
    stop_capturing(stream);
    send_history_release(&stream->blocks);
    send_history_release(&stream->cues);
    for (int i = 0; i < stream->subscription_count; i++)
        subscription_release(&stream->subscriptions[i]);
    free(stream->subscriptions);
    free(stream);
}

static bool start_capturing(struct send_stream *stream, const struct send_stream_plan *plan)
{
    struct source_context *context = stream->context;
    if (plan->format.rate_hz != stream->card_rate_hz) {
        stream->filter = filter_cache_borrow(&context->filters, context->settings.resample_method,
                                             stream->card_rate_hz, plan->format.rate_hz);
        if (!stream->filter) return false;
    }
    stream->encoder = encoder_create(&plan->format);
    return stream->encoder && send_history_resize(&stream->blocks, history_blocks(stream)) &&
           block_builder_init(&stream->builder, &plan->format, stream->card_rate_hz, stream->filter,
                              plan->span);
}

static double lookahead_seconds(const struct send_stream *stream)
{
    if (!stream->filter) return 0;
    return (double)resample_filter_lookahead_frames(stream->filter) / stream->card_rate_hz;
}

struct send_stream *send_stream_create(struct source_context *context,
                                       const struct send_stream_plan *plan,
                                       const struct chunk *first)
{
    struct send_stream *stream = calloc(1, sizeof *stream + plan->metadata.size);
    if (!stream) return NULL;
    stream->serial = plan->serial;
    stream->context = context;
    stream->salt = random_int31(&context->random);
    stream->first_frame = first->first_frame;
    stream->card_rate_hz = first->rate_hz;
    stream->extent_at = INFINITY;
    if (plan->metadata.size > 0)
        memcpy(stream->metadata, plan->metadata.bytes, plan->metadata.size);
    stream->description = (struct format_message){
        .format = plan->format,
        .is_timed = true,
        .follows_on = plan->follows_on,
        .metadata = {plan->metadata.type, plan->metadata.size, stream->metadata},
    };
    if (!start_capturing(stream, plan)) {
        send_stream_destroy(stream);
        return NULL;
    }
    const double codec_delay = (double)encoder_delay_frames(stream->encoder) / plan->format.rate_hz;
    stream->description.origin = first->position - codec_delay;
    stream->description.lag_seconds = codec_delay + lookahead_seconds(stream);
    return stream;
}

static bool is_last_block(const struct send_stream *stream, int64_t seq)
{
    const int64_t frames = (seq + 1) * stream->description.format.block_frames;
    return stream->extent.end != STREAM_GOES_ON && frames >= stream->extent.frames;
}

static bool has_sent_everything(const struct send_stream *stream)
{
    return is_last_block(stream, stream->next_seq - 1);
}

static void send_block(void *owner, struct planes block)
{
    struct send_stream *stream = owner;
    if (has_sent_everything(stream)) return;
    const struct source_context *context = stream->context;
    const struct format *format = &stream->description.format;
    struct history_entry *entry =
        send_history_add(&stream->blocks, stream->next_seq, format_max_block_bytes(format));
    if (entry) {
        const double slope = context->settings.dynamic_resampling ? context->clock.card.slope : 1;
        entry->size = encoder_encode(stream->encoder, block, entry->bytes);
        entry->fragment_bytes = path_mtu_fragment_bytes(context, NULL, entry->size);
        entry->measured_rate_hz = format->rate_hz / slope;
        entry->sent_at = context->now.seconds;
        const struct original_block original = {block, format->tuning};
        stream->original = &original;
        fanout_send_block(stream, entry, block, is_last_block(stream, stream->next_seq));
        stream->original = NULL;
    }
    stream->next_seq++;
}

void send_stream_feed(struct send_stream *stream, const struct chunk *chunk)
{
    block_builder_feed(&stream->builder, chunk, send_block, stream);
    if (has_sent_everything(stream)) stop_capturing(stream);
}

/* A sink that is not told where the stream ends would predict on from there, unless it ends in
 * silence. */
static int closing_frames(const struct source_context *context)
{
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        const struct target *target = context->targets.slots[slot];
        if (target && target->active && !target->knows_extensions) return 2 * SILENT_END_FRAMES;
    }
    return 0;
}

void send_stream_end(struct send_stream *stream, int64_t frame, int fade_frames)
{
    struct stream_span *span = &stream->builder.span;
    if (frame + fade_frames >= span->end) return;
    span->end = frame + fade_frames;
    if (fade_frames > 0) {
        span->fade_out_from = frame;
        span->fade_out_frames = fade_frames;
    }
    const double seconds = (double)(span->end - stream->first_frame) / stream->card_rate_hz +
                           stream->description.lag_seconds;
    stream->extent.end = STREAM_ENDED;
    stream->extent.frames = (int64_t)ceil(seconds * stream->description.format.rate_hz - 1e-3) +
                            closing_frames(stream->context);
    fanout_announce_extent(stream, true);
    if (has_sent_everything(stream)) fanout_send_final_repairs(stream);
}

void send_stream_cut(struct send_stream *stream)
{
    stream->builder.span.end = stream->builder.span.first;
    stream->extent.end = STREAM_CUT;
    stream->extent.frames = (int64_t)stream->next_seq * stream->description.format.block_frames;
    fanout_announce_extent(stream, true);
    stop_capturing(stream);
}

void send_stream_add_cue(struct send_stream *stream, double position, int32_t channel,
                         const struct typed_data *content)
{
    if (!send_history_resize(&stream->cues, HISTORY_CUES)) return;
    struct history_entry *entry =
        send_history_add(&stream->cues, stream->extent.cues, content->size);
    if (!entry) return;
    memcpy(entry->bytes, content->bytes, content->size);
    entry->size = content->size;
    entry->fragment_bytes = path_mtu_fragment_bytes(stream->context, NULL, entry->size);
    entry->sent_at = stream->context->now.seconds;
    entry->cue.position = position;
    entry->cue.channel = channel;
    entry->cue.type = content->type;
    fanout_send_cue(stream, entry);
    stream->extent.cues++;
    fanout_announce_extent(stream, false);
}
