#include "stream/source/network/stream_encoder.h"

#include "stream/source/network/fanout.h"
#include "stream/source/network/path_mtu.h"

#include <stdlib.h>
#include <string.h>

/* Cues are rare, so their history is bounded by number and not by age. */
enum { HISTORY_CUES = 1024 };

/* Keeps a length that is a whole number of frames from being rounded up by a rounding error. */
static const double FRAME_TOLERANCE = 1e-3;

/* What send_block() works on. */
struct block_job {
    struct source_context *context;
    struct send_stream *stream;
};

static bool start_encoding(struct source_context *context, struct send_stream *stream,
                           const struct send_stream_plan *plan)
{
    if (plan->format.rate_hz != stream->card_rate_hz) {
        stream->filter = filter_cache_borrow(&context->filters, context->settings.resample_method,
                                             stream->card_rate_hz, plan->format.rate_hz);
        if (!stream->filter) return false;
    }
    stream->encoder = encoder_create(&plan->format);
    return stream->encoder && send_stream_fit_history(context, stream) &&
           block_builder_init(&stream->builder, &plan->format, stream->card_rate_hz, stream->filter,
                              plan->span);
}

static double lookahead_seconds(const struct send_stream *stream)
{
    if (!stream->filter) return 0;
    return (double)resample_filter_lookahead_frames(stream->filter) / stream->card_rate_hz;
}

struct send_stream *stream_encoder_begin(struct source_context *context,
                                         const struct send_stream_plan *plan,
                                         const struct chunk *first)
{
    struct send_stream *stream = calloc(1, sizeof *stream + plan->metadata.size);
    if (!stream) return NULL;
    stream->serial = plan->serial;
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
    if (!start_encoding(context, stream, plan)) {
        send_stream_destroy(context, stream);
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
    const struct block_job *job = owner;
    struct source_context *context = job->context;
    struct send_stream *stream = job->stream;
    if (has_sent_everything(stream)) return;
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
        fanout_send_block(context, stream, entry, &original,
                          is_last_block(stream, stream->next_seq));
    }
    stream->next_seq++;
}

void stream_encoder_feed(struct source_context *context, struct send_stream *stream,
                         const struct chunk *chunk)
{
    block_builder_feed(&stream->builder, chunk, send_block, &(struct block_job){context, stream});
    if (has_sent_everything(stream)) send_stream_stop_encoding(context, stream);
}

/* The silence to append. A sink that gets no extent takes the end of a stream for a loss and
 * conceals it, unless the stream ends in silence. */
static int closing_frames(const struct source_context *context)
{
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        const struct target *target = context->targets.slots[slot];
        if (target && target->active && !target->knows_additions) return 2 * SILENT_END_FRAMES;
    }
    return 0;
}

void stream_encoder_end(struct source_context *context, struct send_stream *stream, int64_t frame,
                        int fade_frames)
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
    stream->extent.frames =
        (int64_t)ceil(seconds * stream->description.format.rate_hz - FRAME_TOLERANCE) +
        closing_frames(context);
    fanout_announce_extent(context, stream, true);
    if (has_sent_everything(stream)) fanout_send_final_repairs(context, stream);
}

void stream_encoder_cut(struct source_context *context, struct send_stream *stream)
{
    stream->builder.span.end = stream->builder.span.first;
    stream->extent.end = STREAM_CUT;
    stream->extent.frames = (int64_t)stream->next_seq * stream->description.format.block_frames;
    fanout_announce_extent(context, stream, true);
    send_stream_stop_encoding(context, stream);
}

void stream_encoder_add_cue(struct source_context *context, struct send_stream *stream,
                            double position, int32_t channel, const struct typed_data *content)
{
    if (!send_history_resize(&stream->cues, HISTORY_CUES)) return;
    struct history_entry *entry =
        send_history_add(&stream->cues, stream->extent.cues, content->size);
    if (!entry) return;
    memcpy(entry->bytes, content->bytes, content->size);
    entry->size = content->size;
    entry->fragment_bytes = path_mtu_fragment_bytes(context, NULL, entry->size);
    entry->sent_at = context->now.seconds;
    entry->is_cue = true;
    entry->cue.position = position;
    entry->cue.channel = channel;
    entry->cue.type = content->type;
    fanout_send_cue(context, stream, entry);
    stream->extent.cues++;
    fanout_announce_extent(context, stream, false);
}
