#include "stream/source/network/rate_adaptation.h"

#include "base/numbers.h"
#include "codec/layers.h"
#include "stream/source/network/path_mtu.h"

#include <string.h>

static const double WIDTH_FADE_SECONDS = 0.1;
static const double LEAST_OPUS_BITRATE = 6000;

/* Stereo is kept down to 12 bits, and comes back at 13. */
enum { LEAST_STEREO_LAYERS = 24, RETURNING_STEREO_LAYERS = 26, LEAST_LAYERS = 3 };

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

static double cost_bytes(const struct history_entry *entry)
{
    return (double)entry->size + (double)history_entry_fragment_count(entry) * PACKET_COST_BYTES;
}

/* What is left for audio of the share of what the full block costs. */
static double affordable_bytes(const struct history_entry *full, double fraction)
{
    const double cost = fraction * cost_bytes(full), fragment_bytes = (double)full->fragment_bytes;
    const double whole_packets = floor(cost / (fragment_bytes + PACKET_COST_BYTES));
    return greater(whole_packets * fragment_bytes, cost - (whole_packets + 1) * PACKET_COST_BYTES);
}

static struct history_entry *add_own(const struct send_stream *stream,
                                     struct subscription *subscription,
                                     const struct history_entry *full, size_t max_bytes)
{
    if (!send_history_resize(&subscription->own_blocks, stream->blocks.capacity)) return NULL;
    struct history_entry *own = send_history_add(&subscription->own_blocks, full->seq, max_bytes);
    if (!own) return NULL;
    own->sent_at = full->sent_at;
    own->fragment_bytes = full->fragment_bytes;
    own->measured_rate_hz = full->measured_rate_hz;
    return own;
}

/* The encoder is a copy of the shared one, so the sink's decoder hears no seam; for the same
 * reason the target keeps it to the end of the stream. This and reduce_pcm() return NULL if the
 * block is to go whole. */
static const struct history_entry *reduce_opus(struct send_stream *stream,
                                               const struct target *target,
                                               const struct history_entry *full,
                                               struct planes block)
{
    struct subscription *subscription = &stream->subscriptions[target->slot];
    const struct format *format = &stream->description.format;
    const double wanted = target->congestion.fraction;
    if (!subscription->own_encoder) {
        if (wanted < 1) subscription->own_encoder = encoder_copy(stream->encoder);
        return NULL;
    }
    struct history_entry *own = add_own(stream, subscription, full, format_max_block_bytes(format));
    if (!own) return NULL;
    struct opus_tuning tuning = format->tuning;
    const double bitrate = 8 * affordable_bytes(full, wanted) / format_block_seconds(format);
    if (wanted < 1) tuning.bitrate = (int)greater(bitrate, LEAST_OPUS_BITRATE * format->channels);
    encoder_tune(subscription->own_encoder, tuning);
    own->size = encoder_encode(subscription->own_encoder, block, own->bytes);
    return own;
}

static struct stereo_width move_width(struct target *target, const struct format *format,
                                      int layers)
{
    struct pcm_layering *layering = &target->layering;
    if (format->channels != 2 || target->congestion.fraction == 1)
        layering->is_mono = false;
    else
        layering->is_mono =
            layering->gives_up_width_first ||
            layers < (layering->is_mono ? RETURNING_STEREO_LAYERS : LEAST_STEREO_LAYERS);
    const double step = format_block_seconds(format) / WIDTH_FADE_SECONDS,
                 from = layering->narrowing;
    layering->narrowing = clamp(from + (layering->is_mono ? step : -step), 0, 1);
    return (struct stereo_width){(float)(1 - from), (float)(1 - layering->narrowing)};
}

static const struct history_entry *reduce_pcm(struct send_stream *stream, struct target *target,
                                              const struct history_entry *full, struct planes block)
{
    const struct format *format = &stream->description.format;
    struct pcm_layering *layering = &target->layering;
    if (target->congestion.fraction == 1 && layering->narrowing == 0) return NULL;

    const double bytes =
        lesser(affordable_bytes(full, target->congestion.fraction), (double)full->size);

    /* By what the path carries, so that a dip to drain its queue costs no width. */
    const double carried = greater(target->congestion.fraction, target->congestion.ceiling);
    const struct stereo_width width =
        move_width(target, format, layers_within(format, affordable_bytes(full, carried)));
    const double allowed = lesser(bytes + layering->spare_bytes, (double)full->size);
    const int layers = max_int(layers_within(format, allowed), LEAST_LAYERS * format->channels);
    const size_t room = layers_bytes(format, layers);
    layering->spare_bytes = greater(allowed - (double)room, 0);
    struct history_entry *own =
        room <= full->size ? add_own(stream, &stream->subscriptions[target->slot], full, room)
                           : NULL;
    if (!own) return NULL;
    own->is_layered = true;
    own->size = layers_encode(format, block, layers, width, own->bytes);

    /* A higher rate is only tried if it is really sent. */
    if (target->congestion.is_probing) {
        memset(own->bytes + own->size, 0, room - own->size);
        own->size = room;
    }
    return own;
}

/* A copy that is cut into other fragments, kept so that a resend is cut the same way. */
static const struct history_entry *refragment(struct send_history *own_history, int capacity,
                                              const struct history_entry *full,
                                              size_t fragment_bytes)
{
    if (fragment_bytes == full->fragment_bytes || !send_history_resize(own_history, capacity))
        return full;
    struct history_entry *own = send_history_add(own_history, full->seq, full->size);
    if (!own) return full;
    const size_t room = own->capacity;
    memcpy(own, full, sizeof *full + full->size);
    own->capacity = room;
    own->fragment_bytes = fragment_bytes;
    return own;
}

const struct history_entry *rendition_of(struct send_stream *stream, struct target *target,
                                         const struct history_entry *full, struct planes block)
{
    const struct format *format = &stream->description.format;
    struct history_entry shape =
        *full; /* without its bytes, and as it would be cut for this target */
    shape.fragment_bytes = path_mtu_fragment_bytes(stream->context, target, full->size);
    const double with_repairs = 1 + stream->context->settings.fec_percent / 100;
    congestion_note_block(&target->congestion, with_repairs * cost_bytes(&shape),
                          format_block_seconds(format));
    const double position = stream->description.origin + stream->description.lag_seconds +
                            (full->seq + 1.0) * format_block_seconds(format);
    const double now = stream->context->now.seconds;
    if (stream->context->settings.adapt)
        congestion_note_wait(&target->congestion,
                             now - line_at(stream->context->clock.card, position),
                             format_block_seconds(format), now);
    if (full->size == 0) return full;
    const struct history_entry *reduced = codec_traits_of(format)->has_layers
                                              ? reduce_pcm(stream, target, &shape, block)
                                              : reduce_opus(stream, target, &shape, block);
    if (reduced) return reduced;
    return refragment(&stream->subscriptions[target->slot].own_blocks, stream->blocks.capacity,
                      full, shape.fragment_bytes);
}

const struct history_entry *rendition_of_cue(struct send_stream *stream,
                                             const struct target *target,
                                             const struct history_entry *cue)
{
    return refragment(&stream->subscriptions[target->slot].own_cues, stream->cues.capacity, cue,
                      path_mtu_fragment_bytes(stream->context, target, cue->size));
}
