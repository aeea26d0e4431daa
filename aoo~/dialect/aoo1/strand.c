#include "dialect/aoo1/strand.h"

#include "base/numbers.h"

#include <stdlib.h>

static const double OVERDUE_SECONDS = 0.01;
static const double FADE_OUT_SECONDS = 0.005;
static const double CONCEALED_SECONDS = 0.2; /* more than a sink makes up */
static const double DESCRIBE_SECONDS = 0.25; /* for the time tags, and in case the engine forgot */

/* The first block is not number 0, so that it fades in, and earlier ones still have a place. */
enum { FIRST_HOP = 64, LAST_HOP = INT32_MAX - 1024 };

/* The engine needs a whole rate, and not too low a one. A channel that is further down than that
 * is brought part of the way back up. */
static int32_t engine_resampling(const struct strand_shape *shape)
{
    if (shape->resampling > 0) return shape->resampling;
    int32_t down = -shape->resampling;
    while (shape->resampling % down != 0 || shape->rate_hz % down != 0 ||
           shape->rate_hz / down < MIN_RATE_HZ)
        down--;
    return -down;
}

/* In place and by straight lines; the last one is drawn on, since the next block is not known. */
static void stretch(float *samples, int frames, int factor)
{
    float after = frames > 1 ? 2 * samples[frames - 1] - samples[frames - 2] : samples[0];
    for (int i = frames - 1; i >= 0; i--) {
        const float here = samples[i];
        for (int k = 0; k < factor; k++)
            samples[i * factor + k] = here + (after - here) * (float)k / (float)factor;
        after = here;
    }
}

static int hop_frames(const struct strand_shape *shape)
{
    const int frames = shape->block_frames / shape->overlap;
    return (int)resampled(frames, engine_resampling(shape));
}

static double hop_seconds(const struct strand_shape *shape)
{
    return (double)shape->block_frames / shape->overlap / shape->rate_hz;
}

static double position_of(const struct strand *strand, int64_t hop)
{
    return strand->description.origin +
           (double)hop * format_block_seconds(&strand->description.format);
}

static double position_beside(const struct strand *sibling, const struct strand_shape *shape,
                              struct stamp stamp)
{
    const bool is_other = memcmp(&sibling->shape, shape, sizeof *shape) != 0;
    return position_of(sibling, sibling->hop) +
           cadence_seconds_until(&sibling->cadence, stamp, is_other);
}

size_t strand_memory_bytes(const struct strand_shape *shape)
{
    return sizeof(struct strand) +
           overlap_memory_bytes(shape->channels, hop_frames(shape), shape->overlap);
}

struct strand *strand_create(const struct adapter_context *context, const struct endpoint *source,
                             const struct strand_shape *shape, const struct bundle_head *head,
                             int32_t sequence, const struct strand *sibling)
{
    struct strand *strand = malloc(sizeof *strand);
    struct overlap *overlap = overlap_create(shape->channels, hop_frames(shape), shape->overlap);
    if (!strand || !overlap) {
        free(strand);
        free(overlap);
        return NULL;
    }
    const struct stamp stamp = {head->time, context->now.seconds, sequence};
    const struct format format = {CODEC_PCM, shape->channels,
                                  (int)resampled(shape->rate_hz, engine_resampling(shape)),
                                  hop_frames(shape), .encoding = PCM_FLOAT32};
    const double position = sibling ? position_beside(sibling, shape, stamp) : 0;
    *strand = (struct strand){
        .source = *source,
        .shape = *shape,
        .salt = random_int31(context->random),
        .description = {.format = format,
                        .is_timed = true,
                        .clock.timeline = sibling ? sibling->description.clock.timeline
                                                  : random_next(context->random),
                        .origin = position - FIRST_HOP * format_block_seconds(&format),
                        .lag_seconds = (shape->overlap - 1) * hop_seconds(shape),
                        .first_seq = 1,
                        .cannot_resend = true,
                        .tells_true_rate = true,
                        .fills_all_outlets = shape->first_number == EVERY_NUMBER},
        .overlap = overlap,
        .memory_bytes = strand_memory_bytes(shape),
        .hop = FIRST_HOP,
        .cadence = cadence_begin(hop_seconds(shape), stamp),
        .described_at = -INFINITY,
    };
    return strand;
}

static void hand_in(const struct strand *strand, const struct adapter_context *context,
                    struct message *message)
{
    message->from_id = strand->source.id;
    message->salt = strand->salt;
    context->deliver(context, &strand->source.address, message);
}

static void pass_on(struct strand *strand, const struct adapter_context *context, int64_t hop)
{
    const float *samples = overlap_take(strand->overlap, hop);
    const struct format *format = &strand->description.format;
    const size_t count = (size_t)format->channels * (size_t)format->block_frames;
    struct byte_writer block = {samples ? malloc(count * sizeof(float)) : NULL,
                                .capacity = count * sizeof(float)};
    if (!block.start) return;
    for (size_t i = 0; i < count; i++) bytes_write_f32(&block, samples[i]);
    const struct fragment whole = {(int32_t)hop, (int32_t)block.size, 1, 0,
                                   block.size,   block.start};
    const double rate_hz = format->rate_hz / strand->description.clock.card.slope;
    hand_in(
        strand, context,
        &(struct message){.kind = MESSAGE_DATA, .data = {whole, rate_hz, .onset = strand->onset}});
    free(block.start);
}

/* The sink may be concealing these by now, and must fade that out before the next note. */
static int64_t overdue_hops(const struct strand *strand, const struct adapter_context *context)
{
    const double silence = context->now.seconds - strand->cadence.newest.arrived;
    const double seconds =
        silence - strand->shape.overlap * hop_seconds(&strand->shape) - FADE_OUT_SECONDS;
    return (int64_t)(clamp(seconds, 0, CONCEALED_SECONDS) / hop_seconds(&strand->shape));
}

void strand_destroy(struct strand *strand, const struct adapter_context *context)
{
    if (context) {
        const int64_t end = strand->hop + strand->shape.overlap;
        for (int64_t hop = strand->hop + 1; hop < end; hop++) pass_on(strand, context, hop);
        const int64_t frames = (end + overdue_hops(strand, context)) * hop_frames(&strand->shape);
        const struct extent_message extent = {0, STREAM_CUT, frames};
        hand_in(strand, context, &(struct message){.kind = MESSAGE_EXTENT, .extent = extent});
    }
    free(strand->overlap);
    free(strand);
}

/* A tag is the time of its block's first frame. If it is from no clock like ours, the arrival has
 * to stand for it. */
static void describe(struct strand *strand, const struct adapter_context *context,
                     double correction)
{
    const struct instant now = context->now;
    const struct stamp *newest = &strand->cadence.newest;
    const double block_seconds = (double)strand->shape.block_frames / strand->shape.rate_hz;
    const double arrived = newest->arrived + now.wall_offset;
    const bool is_dated = fabs(newest->tag - arrived) < 2e-3 * MAX_LATENCY_MS;
    strand->description.clock.card =
        (struct line){position_of(strand, strand->hop) + block_seconds,
                      is_dated ? newest->tag + block_seconds : arrived, 1 / correction};
    strand->described_at = now.seconds;
    hand_in(strand, context,
            &(struct message){.kind = MESSAGE_FORMAT, .format = strand->description});
}

bool strand_take(struct strand *strand, const struct adapter_context *context,
                 const struct bundle_head *head, const struct bundle_channel *channels)
{
    const double now = context->now.seconds;
    const struct stamp stamp = {head->time, now, channels->sequence};
    struct cadence cadence = strand->cadence;
    int64_t hops = 0;
    if (!cadence_follow(&cadence, stamp, &hops)) return false;
    const int64_t hop = strand->hop + hops;
    if (hop <= 0 || hop >= LAST_HOP) return false;
    strand->cadence = cadence;
    strand->hop = max_int64(strand->hop, hop);
    if (now >= strand->described_at + DESCRIBE_SECONDS) describe(strand, context, head->correction);

    const int factor = strand->shape.overlap;
    for (int64_t lost = hop - factor - OVERLAP_LATE_HOPS; factor > 1 && lost < hop; lost++)
        pass_on(strand, context, lost);
    const int frames = factor * hop_frames(&strand->shape);
    const int sent_frames = (int)resampled(strand->shape.block_frames, strand->shape.resampling);
    float samples[MAX_BLOCK_FRAMES];
    for (int c = 0; c < strand->shape.channels; c++) {
        samples_read(&channels[c], samples, sent_frames);
        if (frames > sent_frames) stretch(samples, sent_frames, frames / sent_frames);
        overlap_add(strand->overlap, hop, c, samples);
    }
    for (int64_t done = hop; done < hop + factor && done <= strand->hop; done++)
        pass_on(strand, context, done);
    return true;
}

bool strand_is_out_of_step(const struct strand *strand, const struct strand *other)
{
    const double apart = position_of(strand, strand->hop) - position_of(other, other->hop);
    return cadence_is_at(&other->cadence, strand->cadence.newest) &&
           fabs(apart) > 0.5 / strand->shape.rate_hz;
}

double strand_service(struct strand *strand, const struct adapter_context *context)
{
    strand->flushed_hop = max_int64(strand->flushed_hop, strand->hop);
    for (; strand->flushed_hop < strand->hop + strand->shape.overlap - 1; strand->flushed_hop++) {
        const double ahead =
            (double)(strand->flushed_hop + 1 - strand->hop) * hop_seconds(&strand->shape);
        const double due = strand->cadence.newest.arrived + ahead + OVERDUE_SECONDS;
        if (context->now.seconds < due) return due;
        pass_on(strand, context, strand->flushed_hop + 1);
    }
    return INFINITY;
}
