#include "stream/source/network/fanout.h"

#include "base/numbers.h"
#include "stream/source/network/fec_encoder.h"
#include "stream/source/network/path_mtu.h"
#include "stream/source/network/rate_adaptation.h"
#include "stream/source/network/send_paths.h"

#include <stdlib.h>

/* An extent is repeated at doubling intervals: soon enough for a sink with a short latency, and for
 * long enough to outlast a burst of losses. */
static const double FIRST_REPEAT_SECONDS = 0.003, LAST_REPEAT_SECONDS = 0.1;

/* A sink with a buffer this long, such as a recorder, can still use a stream that an outage has
 * hidden from it altogether. So it is told of each end for as long as its buffer lasts. */
static const double PATIENT_BUFFER_SECONDS = 2, PATIENT_REPEAT_SECONDS = 0.25;

/* A repeat that is due within this time leaves with a block, and so wakes neither end by itself. */
static const double EARLY_REPEAT_SECONDS = 0.002;

/* Of a message that the sink could not ask for again. */
enum { FORMAT_COPIES = 3, FINAL_EXTENT_COPIES = 3 };

static void send_format(struct source_context *context, struct send_stream *stream,
                        struct target *target, const struct endpoint *to)
{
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

static void send_extent(struct source_context *context, struct send_stream *stream,
                        struct target *target, const struct endpoint *to,
                        struct extent_message extent)
{
    const int32_t salt = stream->subscriptions[target->slot].salt;
    send_paths_send(context, target, to,
                    &(struct message){.kind = MESSAGE_EXTENT, .salt = salt, .extent = extent});
}

static bool subscribe(struct source_context *context, struct send_stream *stream,
                      struct target *target)
{
    if (target->slot >= stream->subscription_count) {
        const int count = context->targets.slot_count;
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
    send_format(context, stream, target, &target->endpoint);
    if (target->knows_additions && stream->extent.end != STREAM_GOES_ON)
        send_extent(context, stream, target, &target->endpoint, stream->extent);
    return true;
}

/* Subscribes the target if need be. A sink without our additions plays one salt at a time, and
 * would restart at each block of another, so it gets only the newest stream. A held target's
 * subscription is moved on, so that it cannot ask for what is withheld. */
static bool is_to_receive(struct source_context *context, struct send_stream *stream,
                          struct target *target, bool is_cue)
{
    if (!target || !target->active) return false;
    if (!target->knows_additions && target->newest_stream > stream->serial) return false;
    if (!subscription_of(stream, target) && !subscribe(context, stream, target)) return false;
    if (target->validation.state != VALIDATION_HELD) return true;
    stream->subscriptions[target->slot].first_seq = stream->next_seq + !is_cue;
    stream->subscriptions[target->slot].first_cue = stream->extent.cues + is_cue;
    return false;
}

size_t fanout_send_fragment(struct source_context *context, struct send_stream *stream,
                            struct target *target, const struct endpoint *to,
                            const struct history_entry *entry, int index,
                            const struct original_block *original)
{
    const struct fragment fragment = history_entry_fragment(entry, index);
    const bool is_cue = entry->is_cue;
    struct message message;
    message.kind = is_cue ? MESSAGE_CUE : MESSAGE_DATA;
    message.salt = stream->subscriptions[target->slot].salt;
    if (is_cue)
        message.cue = (struct cue_message){fragment, entry->cue.position, entry->cue.channel,
                                           entry->cue.type};
    else
        message.data = (struct data_message){fragment, entry->measured_rate_hz, target->onset,
                                             .is_layered = entry->is_layered, .original = original};
    const size_t bytes = send_paths_send(context, target, to, &message);
    path_mtu_note_payload(context, target, fragment.size);
    target_count_sent(target, bytes, is_cue ? 0 : fragment.size, context->now.seconds);
    return bytes;
}

static size_t send_copies(struct source_context *context, struct send_stream *stream,
                          struct target *target, const struct history_entry *entry,
                          const struct original_block *original)
{
    const int fragments = history_entry_fragment_count(entry);
    size_t bytes = 0;
    for (int copy = 0; copy < context->settings.redundancy; copy++)
        for (int i = 0; i < fragments; i++)
            bytes += fanout_send_fragment(context, stream, target, &target->endpoint, entry, i,
                                          original);
    return bytes;
}

/* The block itself, or the target's own version with a lower rate or smaller fragments. */
static const struct history_entry *
block_for_target(const struct source_context *context, struct send_stream *stream,
                 struct target *target, const struct history_entry *block, struct planes audio)
{
    const size_t fragment_bytes = path_mtu_fragment_bytes(context, target, block->size);
    const struct history_entry *reduced =
        rate_adaptation_reduce(context, stream, target, block, audio, fragment_bytes);
    if (reduced) return reduced;
    if (block->size == 0) return block;
    return send_history_refragment(&stream->subscriptions[target->slot].own_blocks,
                                   stream->blocks.capacity, block, fragment_bytes);
}

void fanout_send_block(struct source_context *context, struct send_stream *stream,
                       const struct history_entry *block, const struct original_block *original,
                       bool is_last)
{
    if (stream->extent_at < context->now.seconds + EARLY_REPEAT_SECONDS)
        stream->extent_at = context->now.seconds;

    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!is_to_receive(context, stream, target, false)) continue;
        const struct history_entry *own =
            block_for_target(context, stream, target, block, original->audio);
        resend_limiter_note_audio(&target->limiter,
                                  send_copies(context, stream, target, own, original),
                                  format_block_seconds(&stream->description.format));
        if (!fec_encoder_protects(context, target)) continue;

        /* FEC is for paths too long to resend on, where a lost format cannot be asked for in time
         * either. So a copy follows each of the first blocks. */
        const int64_t nth = (int64_t)block->seq - stream->subscriptions[slot].first_seq;
        for (int64_t copy = nth + 1;
             copy < (is_last ? FORMAT_COPIES : min_int64(nth + 2, FORMAT_COPIES)); copy++)
            send_format(context, stream, target, &target->endpoint);
        fec_encoder_send(context, stream, target, own, is_last);
    }
}

void fanout_send_final_repairs(struct source_context *context, struct send_stream *stream)
{
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        const struct subscription *subscription = target ? subscription_of(stream, target) : NULL;
        if (!subscription || stream->next_seq <= subscription->first_seq ||
            !fec_encoder_protects(context, target))
            continue;
        const struct history_entry *last =
            subscription_find_block(stream, subscription, stream->next_seq - 1);
        if (last) fec_encoder_send(context, stream, target, last, true);
    }
}

void fanout_send_cue(struct source_context *context, struct send_stream *stream,
                     const struct history_entry *cue)
{
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!is_to_receive(context, stream, target, true)) continue;
        const struct history_entry *own =
            send_history_refragment(&stream->subscriptions[slot].own_cues, stream->cues.capacity,
                                    cue, path_mtu_fragment_bytes(context, target, cue->size));
        resend_limiter_note_cue(&target->limiter,
                                own->size +
                                    (size_t)history_entry_fragment_count(own) * CUE_OVERHEAD_BYTES);
        if (target->knows_additions) send_copies(context, stream, target, own, NULL);
    }
}

void fanout_announce_extent(struct source_context *context, struct send_stream *stream,
                            bool at_once)
{
    const double delay = at_once ? 0 : FIRST_REPEAT_SECONDS;
    stream->extent_at = lesser(stream->extent_at, context->now.seconds + delay);
    stream->extent_interval = FIRST_REPEAT_SECONDS;
    if (at_once) fanout_repeat_extent(context, stream);
}

static bool is_still_waiting(const struct source_context *context, const struct send_stream *stream,
                             const struct target *target)
{
    if (send_stream_is_encoding(stream) || target->listener_count == 0) return false;
    const double buffer = target->listeners->buffer_seconds;
    return buffer >= PATIENT_BUFFER_SECONDS &&
           context->now.seconds + 2 * PATIENT_REPEAT_SECONDS < stream->finished_at + buffer;
}

double fanout_repeat_extent(struct source_context *context, struct send_stream *stream)
{
    const double now = context->now.seconds;
    if (now < stream->extent_at) return stream->extent_at;
    bool has_waiting = false;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!target || !subscription_of(stream, target) || !target->knows_additions) continue;
        const bool is_waiting = is_still_waiting(context, stream, target);
        if (is_waiting || stream->extent_interval < INFINITY)
            send_extent(context, stream, target, &target->endpoint, stream->extent);
        has_waiting |= is_waiting;
    }
    if (stream->extent_interval > LAST_REPEAT_SECONDS) stream->extent_interval = INFINITY;
    stream->extent_at =
        now + lesser(stream->extent_interval, has_waiting ? PATIENT_REPEAT_SECONDS : INFINITY);
    stream->extent_interval *= 2;
    return stream->extent_at;
}

static void unsubscribe(struct source_context *context, struct send_stream *stream,
                        struct target *target)
{
    if (!subscription_of(stream, target)) return;
    if (send_stream_is_encoding(stream) && target->knows_additions) {
        const int64_t frames = (int64_t)stream->next_seq * stream->description.format.block_frames;
        const struct extent_message extent = {stream->extent.cues, STREAM_CUT, frames};
        for (int copy = 0; copy < FINAL_EXTENT_COPIES; copy++)
            send_extent(context, stream, target, &target->endpoint, extent);
    }
    stream->subscriptions[target->slot].is_open = false;
    subscription_release(&stream->subscriptions[target->slot]);
    stream->salt = random_int31(&context->random);
}

void fanout_describe_stream(struct source_context *context, struct send_stream *stream,
                            struct target *target, const struct listener *listener)
{
    send_format(context, stream, target, &listener->endpoint);
    if (listener->knows_additions && send_stream_has_extent(stream))
        send_extent(context, stream, target, &listener->endpoint, stream->extent);
}

void fanout_unsubscribe(struct source_context *context, struct send_stream *newest,
                        struct target *target)
{
    for (struct send_stream *stream = newest; stream; stream = stream->older)
        unsubscribe(context, stream, target);
}
