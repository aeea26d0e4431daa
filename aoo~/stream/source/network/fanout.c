#include "stream/source/network/fanout.h"

#include "base/numbers.h"
#include "stream/source/network/fec_encoder.h"
#include "stream/source/network/path_mtu.h"
#include "stream/source/network/rate_adaptation.h"
#include "stream/source/network/send_paths.h"

#include <stdlib.h>

static const double FIRST_REPEAT_SECONDS = 0.003, LAST_REPEAT_SECONDS = 0.1;
static const double EARLY_REPEAT_SECONDS = 0.002;
static const double ADAPT_FEEDBACK_SECONDS = 0.05, LATENCY_FEEDBACK_SECONDS = 1;
enum { FORMAT_COPIES = 3 };

const struct subscription *subscription_of(const struct send_stream *stream,
                                           const struct target *target)
{
    const bool has_subscription =
        target->slot < stream->subscription_count && stream->subscriptions[target->slot].is_open;
    return has_subscription ? &stream->subscriptions[target->slot] : NULL;
}

/* A group is sent one stream for all, which one slow listener must not thin. */
bool source_context_adapts_to(const struct source_context *context, const struct target *target)
{
    return context->settings.adapt && !target->endpoint.address.is_group;
}

double source_context_feedback_seconds(const struct source_context *context,
                                       const struct target *target)
{
    if (source_context_adapts_to(context, target)) return ADAPT_FEEDBACK_SECONDS;
    const bool is_of_use = context->settings.fec_percent > 0 ||
                           (target_is_one_sink(target) && context->settings.ping_ms > 0);
    return is_of_use ? LATENCY_FEEDBACK_SECONDS : 0;
}

static void send_format(struct send_stream *stream, struct target *target,
                        const struct endpoint *to)
{
    struct source_context *context = stream->context;
    const struct subscription *subscription = subscription_of(stream, target);
    struct message message = {
        .kind = MESSAGE_FORMAT, .salt = subscription->salt, .format = stream->description};
    message.format.clock = context->clock;
    message.format.stamp_seconds = context->settings.stamp_ms / 1e3;
    message.format.feedback_seconds = source_context_feedback_seconds(context, target);
    message.format.first_seq = subscription->first_seq;
    message.format.first_cue = subscription->first_cue;
    send_paths_send(context, target, to, &message);
}

static void send_extent(struct send_stream *stream, struct target *target,
                        const struct endpoint *to, struct extent_message extent)
{
    const int32_t salt = stream->subscriptions[target->slot].salt;
    send_paths_send(stream->context, target, to,
                    &(struct message){.kind = MESSAGE_EXTENT, .salt = salt, .extent = extent});
}

static bool subscribe(struct send_stream *stream, struct target *target)
{
    if (target->slot >= stream->subscription_count) {
        const int count = stream->context->targets.slot_count;
        struct subscription *grown = realloc(stream->subscriptions, (size_t)count * sizeof *grown);
        if (!grown) return false;
        while (stream->subscription_count < count)
            grown[stream->subscription_count++] = (struct subscription){0};
        stream->subscriptions = grown;
    }
    struct subscription *subscription = &stream->subscriptions[target->slot];
    *subscription = (struct subscription){true, stream->salt, stream->next_seq,
                                          .first_cue = stream->extent.cues};
    if (target->newest_stream < stream->serial) target->newest_stream = stream->serial;
    send_format(stream, target, &target->endpoint);
    if (target->knows_extensions && stream->extent.end != STREAM_GOES_ON)
        send_extent(stream, target, &target->endpoint, stream->extent);
    return true;
}

/* A sink of the draft plays one salt at a time, and would start afresh at each block of another. */
static bool is_to_receive(struct send_stream *stream, struct target *target, bool is_cue)
{
    if (!target || !target->active) return false;
    if (!target->knows_extensions && target->newest_stream > stream->serial) return false;
    if (!subscription_of(stream, target) && !subscribe(stream, target)) return false;
    if (target->validation.state != VALIDATION_HELD) return true;
    stream->subscriptions[target->slot].first_seq = stream->next_seq + !is_cue;
    stream->subscriptions[target->slot].first_cue = stream->extent.cues + is_cue;
    return false;
}

size_t fanout_send_fragment(struct send_stream *stream, struct target *target,
                            const struct endpoint *to, const struct history_entry *entry, int index,
                            bool is_cue)
{
    const struct fragment fragment = history_entry_fragment(entry, index);
    struct message message;
    message.kind = is_cue ? MESSAGE_CUE : MESSAGE_DATA;
    message.salt = stream->subscriptions[target->slot].salt;
    if (is_cue)
        message.cue = (struct cue_message){fragment, entry->cue.position, entry->cue.channel,
                                           entry->cue.type};
    else
        message.data =
            (struct data_message){fragment, entry->measured_rate_hz, target->onset,
                                  .is_layered = entry->is_layered, .original = stream->original};
    const size_t bytes = send_paths_send(stream->context, target, to, &message);
    path_mtu_note_payload(stream->context, target, fragment.size);
    target_count_sent(target, bytes, is_cue ? 0 : fragment.size, stream->context->now.seconds);
    return bytes;
}

static size_t send_copies(struct send_stream *stream, struct target *target,
                          const struct history_entry *entry, bool is_cue)
{
    const int fragments = history_entry_fragment_count(entry);
    size_t bytes = 0;
    for (int copy = 0; copy < stream->context->settings.redundancy; copy++)
        for (int i = 0; i < fragments; i++)
            bytes += fanout_send_fragment(stream, target, &target->endpoint, entry, i, is_cue);
    return bytes;
}

void fanout_send_block(struct send_stream *stream, const struct history_entry *block,
                       struct planes audio, bool is_last)
{
    const struct source_context *context = stream->context;
    /* An extent that is nearly due goes along, so that it wakes neither end. */
    if (stream->extent_at < context->now.seconds + EARLY_REPEAT_SECONDS)
        stream->extent_at = context->now.seconds;

    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!is_to_receive(stream, target, false)) continue;
        const struct history_entry *own = rendition_of(stream, target, block, audio);
        resend_limiter_note_audio(&target->limiter, send_copies(stream, target, own, false),
                                  format_block_seconds(&stream->description.format));
        if (!fec_encoder_protects(context, target)) continue;

        /* A path too long to resend on is too long to ask for a lost format. */
        const int64_t nth = (int64_t)block->seq - stream->subscriptions[slot].first_seq;
        for (int64_t copy = nth + 1;
             copy < (is_last ? FORMAT_COPIES : min_int64(nth + 2, FORMAT_COPIES)); copy++)
            send_format(stream, target, &target->endpoint);
        fec_encoder_send(stream, target, own, is_last);
    }
}

void fanout_send_final_repairs(struct send_stream *stream)
{
    const struct source_context *context = stream->context;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        const struct subscription *subscription = target ? subscription_of(stream, target) : NULL;
        if (!subscription || stream->next_seq <= subscription->first_seq ||
            !fec_encoder_protects(context, target))
            continue;
        const struct history_entry *last =
            subscription_find_block(stream, subscription, stream->next_seq - 1);
        if (last) fec_encoder_send(stream, target, last, true);
    }
}

void fanout_send_cue(struct send_stream *stream, const struct history_entry *cue)
{
    const struct source_context *context = stream->context;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!is_to_receive(stream, target, true)) continue;
        const struct history_entry *own = rendition_of_cue(stream, target, cue);
        resend_limiter_note_cue(&target->limiter,
                                own->size +
                                    (size_t)history_entry_fragment_count(own) * CUE_OVERHEAD_BYTES);
        if (target->knows_extensions) send_copies(stream, target, own, true);
    }
}

void fanout_announce_extent(struct send_stream *stream, bool at_once)
{
    const double delay = at_once ? 0 : FIRST_REPEAT_SECONDS;
    stream->extent_at = lesser(stream->extent_at, stream->context->now.seconds + delay);
    stream->extent_interval = FIRST_REPEAT_SECONDS;
    if (at_once) fanout_repeat_extent(stream);
}

double fanout_repeat_extent(struct send_stream *stream)
{
    const struct source_context *context = stream->context;
    if (context->now.seconds < stream->extent_at) return stream->extent_at;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (target && subscription_of(stream, target) && target->knows_extensions)
            send_extent(stream, target, &target->endpoint, stream->extent);
    }
    const bool is_last = stream->extent_interval > LAST_REPEAT_SECONDS;
    stream->extent_at = is_last ? INFINITY : context->now.seconds + stream->extent_interval;
    stream->extent_interval *= 2;
    return stream->extent_at;
}

void fanout_unsubscribe(struct send_stream *stream, struct target *target)
{
    if (!subscription_of(stream, target)) return;
    if (send_stream_is_capturing(stream) && target->knows_extensions) {
        const int64_t frames = (int64_t)stream->next_seq * stream->description.format.block_frames;
        const struct extent_message extent = {stream->extent.cues, STREAM_CUT, frames};
        for (int copy = 0; copy < 3; copy++) send_extent(stream, target, &target->endpoint, extent);
    }
    stream->subscriptions[target->slot].is_open = false;
    subscription_release(&stream->subscriptions[target->slot]);
    stream->salt = random_int31(&stream->context->random);
}

void fanout_describe_stream(struct send_stream *stream, struct target *target,
                            const struct listener *listener)
{
    send_format(stream, target, &listener->endpoint);
    const bool has_extent = stream->extent.cues > 0 || stream->extent.end != STREAM_GOES_ON;
    if (listener->knows_extensions && has_extent)
        send_extent(stream, target, &listener->endpoint, stream->extent);
}
