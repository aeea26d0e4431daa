#include "stream/source/network/rate_adaptation.h"

#include "base/numbers.h"
#include "codec/layers.h"

#include <string.h>

/* Stereo fades to mono and back, since a switch would be heard as a click. */
static const double WIDTH_FADE_SECONDS = 0.1;

/* In bit/s: the lowest that Opus is specified for. */
static const double LEAST_CHANNEL_BITRATE = 6000;

enum {
    /* Stereo is kept down to 12 bits. It comes back only at 13, so that it does not flutter. */
    LEAST_STEREO_LAYERS = 24,
    RETURNING_STEREO_LAYERS = 26,
    LEAST_LAYERS = 3, /* bits for each channel, however narrow the path */
};

static double cost_bytes(const struct history_entry *entry)
{
    return (double)entry->size + (double)history_entry_fragment_count(entry) * PACKET_COST_BYTES;
}

/* The bytes of audio that fit into that fraction of the full block's cost, headers included. */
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

/* The target's encoder begins as a copy of the common one, so the sink's decoder hears no seam. For
 * the same reason the target keeps it to the end of the stream. */
static const struct history_entry *reduce_bitrate(struct send_stream *stream,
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
    struct encoder_tuning tuning = format->tuning;
    const double bitrate = 8 * affordable_bytes(full, wanted) / format_block_seconds(format);
    if (wanted < 1)
        tuning.bitrate = (int)greater(bitrate, LEAST_CHANNEL_BITRATE * format->channels);
    encoder_tune(subscription->own_encoder, tuning);
    own->size = encoder_encode(subscription->own_encoder, block, own->bytes);
    return own;
}

static struct stereo_width move_width(struct target *target, const struct format *format,
                                      int layers)
{
    struct layer_reduction *reduction = &target->reduction;
    if (format->channels != 2 || target->congestion.fraction == 1)
        reduction->is_mono = false;
    else
        reduction->is_mono =
            reduction->gives_up_width_first ||
            layers < (reduction->is_mono ? RETURNING_STEREO_LAYERS : LEAST_STEREO_LAYERS);
    const double step = format_block_seconds(format) / WIDTH_FADE_SECONDS,
                 from = reduction->narrowing;
    reduction->narrowing = clamp(from + (reduction->is_mono ? step : -step), 0, 1);
    return (struct stereo_width){(float)(1 - from), (float)(1 - reduction->narrowing)};
}

static const struct history_entry *reduce_layers(struct send_stream *stream, struct target *target,
                                                 const struct history_entry *full,
                                                 struct planes block)
{
    const struct format *format = &stream->description.format;
    struct layer_reduction *reduction = &target->reduction;
    if (target->congestion.fraction == 1 && reduction->narrowing == 0) return NULL;

    const double bytes =
        lesser(affordable_bytes(full, target->congestion.fraction), (double)full->size);

    /* The width goes by the path's capacity, so that a short cut to drain its queue keeps stereo.
     */
    const double carried = greater(target->congestion.fraction, target->congestion.ceiling);
    const struct stereo_width width =
        move_width(target, format, layers_within(format, affordable_bytes(full, carried)));
    const double allowed = lesser(bytes + reduction->spare_bytes, (double)full->size);
    const int layers = max_int(layers_within(format, allowed), LEAST_LAYERS * format->channels);
    const size_t room = layers_bytes(format, layers);
    reduction->spare_bytes = greater(allowed - (double)room, 0);
    struct history_entry *own =
        room <= full->size ? add_own(stream, &stream->subscriptions[target->slot], full, room)
                           : NULL;
    if (!own) return NULL;
    own->is_layered = true;
    own->size = layers_encode(format, block, layers, width, own->bytes);

    /* Quiet audio is padded: a higher rate is only tested if that many bytes are really sent. */
    if (target->congestion.is_probing) {
        memset(own->bytes + own->size, 0, room - own->size);
        own->size = room;
    }
    return own;
}

static void inform_congestion_control(const struct source_context *context,
                                      struct congestion *congestion,
                                      const struct format_message *description,
                                      const struct history_entry *full)
{
    const double block_seconds = format_block_seconds(&description->format);
    const double with_repairs = 1 + context->settings.fec_percent / 100;
    congestion_note_block(congestion, with_repairs * cost_bytes(full), block_seconds);
    if (!context->settings.adapt) return;
    const double position =
        description->origin + description->lag_seconds + (full->seq + 1.0) * block_seconds;
    const double now = context->now.seconds;
    congestion_note_wait(congestion, now - line_at(context->clock.card, position), block_seconds,
                         now);
}

const struct history_entry *rate_adaptation_reduce(const struct source_context *context,
                                                   struct send_stream *stream,
                                                   struct target *target,
                                                   const struct history_entry *full,
                                                   struct planes block, size_t fragment_bytes)
{
    struct history_entry header = *full; /* without its bytes */
    header.fragment_bytes = fragment_bytes;
    inform_congestion_control(context, &target->congestion, &stream->description, &header);
    if (full->size == 0) return NULL;
    if (codec_traits_of(&stream->description.format)->has_layers)
        return reduce_layers(stream, target, &header, block);
    return reduce_bitrate(stream, target, &header, block);
}
