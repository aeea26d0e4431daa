#include "stream/source/network/send_stream.h"

#include "base/numbers.h"

#include <stdlib.h>

/* The history is longer than a sink's buffer and round trip by this factor, and by one step, since
 * both vary. Its length moves in steps, so that not every report resizes it. */
static const double HISTORY_MARGIN = 1.5, HISTORY_STEP_SECONDS = 0.05;

/* With HISTORY_AS_NEEDED: for sinks that do not report their buffer. */
static const double DEFAULT_HISTORY_SECONDS = 1;

/* These bound the memory of one stream, for very short blocks and for very large ones. */
enum { MAX_HISTORY_BLOCKS = 1 << 16, MAX_HISTORY_BYTES = 256 << 20 };

struct history_need {
    double seconds;   /* for the sinks that report their buffer */
    bool is_complete; /* all of them do */
};

/* No sink asks for audio that is older than its latency. */
static struct history_need measure_need(const struct targets *targets)
{
    double longest = 0;
    bool is_complete = true;
    for (int slot = 0; slot < targets->slot_count; slot++) {
        const struct target *target = targets->slots[slot];
        if (!target || !target->active) continue;
        const struct listener *listener = target->listeners;
        if (!target_is_one_sink(target) || target->listener_count == 0 ||
            listener->buffer_seconds <= 0)
            is_complete = false;
        else
            longest = greater(longest, listener->buffer_seconds + listener->round_trip.seconds);
    }
    const double steps = ceil(1 + HISTORY_MARGIN * longest / HISTORY_STEP_SECONDS);
    return (struct history_need){HISTORY_STEP_SECONDS * steps, is_complete};
}

static double allowed_seconds(const struct source_settings *settings, struct history_need need)
{
    if (settings->history_ms >= 0) return settings->history_ms / 1e3;
    return clamp(need.seconds, DEFAULT_HISTORY_SECONDS, MAX_HISTORY_MS / 1e3);
}

double send_stream_history_seconds(const struct source_context *context)
{
    const bool is_set = context->settings.history_ms >= 0;
    return allowed_seconds(&context->settings,
                           is_set ? (struct history_need){0} : measure_need(&context->targets));
}

/* No more is kept than the sinks can ask for, since a short history stays in the CPU's cache. */
static double kept_history_seconds(const struct source_context *context)
{
    const struct history_need need = measure_need(&context->targets);
    return lesser(allowed_seconds(&context->settings, need),
                  need.is_complete ? need.seconds : INFINITY);
}

static int history_blocks(const struct source_context *context, const struct send_stream *stream)
{
    const struct format *format = &stream->description.format;
    const double wanted = kept_history_seconds(context) / format_block_seconds(format);
    const double affordable = MAX_HISTORY_BYTES / (1 + (double)format_max_block_bytes(format));
    const int for_repairs = context->settings.fec_percent > 0 ? MAX_REPAIR_SPAN : 0;
    return 1 +
           (int)lesser(greater(ceil(wanted), for_repairs), lesser(affordable, MAX_HISTORY_BLOCKS));
}

bool send_stream_fit_history(const struct source_context *context, struct send_stream *stream)
{
    return send_history_resize(&stream->blocks, history_blocks(context, stream));
}

void send_stream_stop_encoding(struct source_context *context, struct send_stream *stream)
{
    block_builder_release(&stream->builder);
    encoder_destroy(stream->encoder);
    filter_cache_return(&context->filters, stream->filter);
    stream->encoder = NULL;
    stream->filter = NULL;
    stream->finished_at = context->now.seconds;
}

void send_stream_destroy(struct source_context *context, struct send_stream *stream)
{
    send_stream_stop_encoding(context, stream);
    send_history_release(&stream->blocks);
    send_history_release(&stream->cues);
    for (int i = 0; i < stream->subscription_count; i++)
        subscription_release(&stream->subscriptions[i]);
    free(stream->subscriptions);
    free(stream);
}

struct send_stream *send_stream_find(struct send_stream *newest, const struct target *target,
                                     int32_t salt)
{
    for (struct send_stream *stream = newest; stream; stream = stream->older) {
        const struct subscription *subscription = subscription_of(stream, target);
        if (subscription && subscription->salt == salt) return stream;
    }
    return NULL;
}

const struct subscription *subscription_of(const struct send_stream *stream,
                                           const struct target *target)
{
    const bool has_subscription =
        target->slot < stream->subscription_count && stream->subscriptions[target->slot].is_open;
    return has_subscription ? &stream->subscriptions[target->slot] : NULL;
}

void subscription_release(struct subscription *subscription)
{
    send_history_release(&subscription->own_blocks);
    send_history_release(&subscription->own_cues);
    encoder_destroy(subscription->own_encoder);
    subscription->own_encoder = NULL;
}

const struct history_entry *subscription_find_block(const struct send_stream *stream,
                                                    const struct subscription *subscription,
                                                    int32_t seq)
{
    const struct history_entry *own = send_history_find(&subscription->own_blocks, seq);
    return own ? own : send_history_find(&stream->blocks, seq);
}

const struct history_entry *subscription_find_cue(const struct send_stream *stream,
                                                  const struct subscription *subscription,
                                                  int32_t seq)
{
    const struct history_entry *own = send_history_find(&subscription->own_cues, seq);
    return own ? own : send_history_find(&stream->cues, seq);
}
