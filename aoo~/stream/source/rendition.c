#include "stream/source/rendition.h"

#include "base/numbers.h"
#include "codec/layers.h"
#include "stream/source/path_mtu.h"

#include <string.h>

static const double WIDTH_FADE_SECONDS = 0.1;
static const double LEAST_OPUS_BITRATE = 6000;

/* Stereo is kept down to 12 bits, and comes back at 13. */
enum { LEAST_STEREO_LAYERS = 24, RETURNING_STEREO_LAYERS = 26, LEAST_LAYERS = 3 };

void rendition_release(struct share *share)
{
    history_release(&share->own_blocks);
    history_release(&share->own_cues);
    encoder_destroy(share->own_encoder);
    share->own_encoder = NULL;
}

const struct record *rendition_find(const struct outflow *outflow, const struct share *share,
                                    int32_t seq)
{
    const struct record *own = history_find(&share->own_blocks, seq);
    return own ? own : history_find(&outflow->blocks, seq);
}

const struct record *rendition_find_cue(const struct outflow *outflow, const struct share *share,
                                        int32_t seq)
{
    const struct record *own = history_find(&share->own_cues, seq);
    return own ? own : history_find(&outflow->cues, seq);
}

static double cost_bytes(const struct record *record)
{
    return (double)record->size + (double)record_fragment_count(record) * PACKET_COST_BYTES;
}

/* What is left for audio of the share of what the full block costs. */
static double affordable_bytes(const struct record *full, double share)
{
    const double cost = share * cost_bytes(full), fragment_bytes = (double)full->fragment_bytes;
    const double whole_packets = floor(cost / (fragment_bytes + PACKET_COST_BYTES));
    return greater(whole_packets * fragment_bytes, cost - (whole_packets + 1) * PACKET_COST_BYTES);
}

static struct record *add_own(const struct outflow *outflow, struct share *share,
                              const struct record *full, size_t max_bytes)
{
    if (!history_resize(&share->own_blocks, outflow->blocks.capacity)) return NULL;
    struct record *own = history_add(&share->own_blocks, full->seq, max_bytes);
    if (!own) return NULL;
    own->sent_at = full->sent_at;
    own->fragment_bytes = full->fragment_bytes;
    own->measured_rate_hz = full->measured_rate_hz;
    return own;
}

/* The encoder is a copy of the shared one, so the sink's decoder hears no seam; for the same
 * reason the target keeps it to the end of the stream. This and thin_pcm() return NULL if the
 * block is to go whole. */
static const struct record *thin_opus(struct outflow *outflow, const struct target *target,
                                      const struct record *full, struct planes block)
{
    struct share *share = &outflow->shares[target->slot];
    const struct format *format = &outflow->description.format;
    const double wanted = target->congestion.share;
    if (!share->own_encoder) {
        if (wanted < 1) share->own_encoder = encoder_copy(outflow->encoder);
        return NULL;
    }
    struct record *own = add_own(outflow, share, full, format_max_block_bytes(format));
    if (!own) return NULL;
    struct opus_tuning tuning = format->tuning;
    const double bitrate = 8 * affordable_bytes(full, wanted) / format_block_seconds(format);
    if (wanted < 1) tuning.bitrate = (int)greater(bitrate, LEAST_OPUS_BITRATE * format->channels);
    encoder_tune(share->own_encoder, tuning);
    own->size = encoder_encode(share->own_encoder, block, own->bytes);
    return own;
}

static struct stereo_width move_width(struct target *target, const struct format *format,
                                      int layers)
{
    struct thinning *thinning = &target->thinning;
    if (format->channels != 2 || target->congestion.share == 1)
        thinning->is_mono = false;
    else
        thinning->is_mono =
            thinning->gives_up_width_first ||
            layers < (thinning->is_mono ? RETURNING_STEREO_LAYERS : LEAST_STEREO_LAYERS);
    const double step = format_block_seconds(format) / WIDTH_FADE_SECONDS,
                 from = thinning->narrowing;
    thinning->narrowing = clamp(from + (thinning->is_mono ? step : -step), 0, 1);
    return (struct stereo_width){(float)(1 - from), (float)(1 - thinning->narrowing)};
}

static const struct record *thin_pcm(struct outflow *outflow, struct target *target,
                                     const struct record *full, struct planes block)
{
    const struct format *format = &outflow->description.format;
    struct thinning *thinning = &target->thinning;
    if (target->congestion.share == 1 && thinning->narrowing == 0) return NULL;

    const double bytes =
        lesser(affordable_bytes(full, target->congestion.share), (double)full->size);

    /* By what the path carries, so that a dip to drain its queue costs no width. */
    const double carried = greater(target->congestion.share, target->congestion.ceiling);
    const struct stereo_width width =
        move_width(target, format, layers_within(format, affordable_bytes(full, carried)));
    const double allowed = lesser(bytes + thinning->spare_bytes, (double)full->size);
    const int layers = max_int(layers_within(format, allowed), LEAST_LAYERS * format->channels);
    const size_t room = layers_bytes(format, layers);
    thinning->spare_bytes = greater(allowed - (double)room, 0);
    struct record *own =
        room <= full->size ? add_own(outflow, &outflow->shares[target->slot], full, room) : NULL;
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
static const struct record *refragment(struct history *own_history, int capacity,
                                       const struct record *full, size_t fragment_bytes)
{
    if (fragment_bytes == full->fragment_bytes || !history_resize(own_history, capacity))
        return full;
    struct record *own = history_add(own_history, full->seq, full->size);
    if (!own) return full;
    const size_t room = own->capacity;
    memcpy(own, full, sizeof *full + full->size);
    own->capacity = room;
    own->fragment_bytes = fragment_bytes;
    return own;
}

const struct record *rendition_of(struct outflow *outflow, struct target *target,
                                  const struct record *full, struct planes block)
{
    const struct format *format = &outflow->description.format;
    struct record shape = *full; /* without its bytes, and as it would be cut for this target */
    shape.fragment_bytes = path_mtu_fragment_bytes(outflow->station, target, full->size);
    const double with_repairs = 1 + outflow->station->settings.fec_percent / 100;
    congestion_note_block(&target->congestion, with_repairs * cost_bytes(&shape),
                          format_block_seconds(format));
    const double position = outflow->description.origin + outflow->description.lag_seconds +
                            (full->seq + 1.0) * format_block_seconds(format);
    const double now = outflow->station->now.seconds;
    if (outflow->station->settings.adapt)
        congestion_note_wait(&target->congestion,
                             now - line_at(outflow->station->clock.card, position),
                             format_block_seconds(format), now);
    if (full->size == 0) return full;
    const struct record *thinned = format->codec == CODEC_OPUS
                                       ? thin_opus(outflow, target, &shape, block)
                                       : thin_pcm(outflow, target, &shape, block);
    if (thinned) return thinned;
    return refragment(&outflow->shares[target->slot].own_blocks, outflow->blocks.capacity, full,
                      shape.fragment_bytes);
}

const struct record *rendition_of_cue(struct outflow *outflow, const struct target *target,
                                      const struct record *cue)
{
    return refragment(&outflow->shares[target->slot].own_cues, outflow->cues.capacity, cue,
                      path_mtu_fragment_bytes(outflow->station, target, cue->size));
}
