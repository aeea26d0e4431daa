#include "dialect/aoo1/stream.h"

#include "base/numbers.h"

#include <stdlib.h>

/* How late a bundle may be before its hop is filled from the blocks that overlap it. */
static const double OVERDUE_SECONDS = 0.01;

/* A little more than the sink's fade-out (FADE_SECONDS), which follows the end of a stream. */
static const double FADE_OUT_SECONDS = 0.005;

/* Longer than a sink ever conceals. */
static const double CONCEALED_SECONDS = 0.2;

/* The format is repeated this often, to update the clock, and in case the engine has dropped it. */
static const double FORMAT_INTERVAL_SECONDS = 0.25;

/* A tag further than twice the largest latency from our wall clock is from an unrelated clock. */
static const double MAX_CLOCK_ERROR_SECONDS = 2e-3 * MAX_LATENCY_MS;

/* Hops become the engine's seqs. The first is not 0, so that the engine fades the stream in, and so
 * that earlier bundles that arrive late still have a seq. The last leaves room below INT32_MAX. */
enum { FIRST_HOP = 64, LAST_HOP = INT32_MAX - 1024 };

/* The engine needs a whole number of Hz, and at least MIN_RATE_HZ. A channel that was downsampled
 * beyond that is upsampled by part of its factor. */
static int32_t engine_resampling(const struct aoo1_stream_shape *shape)
{
    if (shape->resampling > 0) return shape->resampling;
    int32_t down = -shape->resampling;
    while (shape->resampling % down != 0 || shape->rate_hz % down != 0 ||
           shape->rate_hz / down < MIN_RATE_HZ)
        down--;
    return -down;
}

/* Linear interpolation, in place. The last segment is extrapolated, since the next block is not
 * known. */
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

static int hop_frames(const struct aoo1_stream_shape *shape)
{
    const int frames = shape->block_frames / shape->overlap;
    return (int)bundle_resampled(frames, engine_resampling(shape));
}

static double hop_seconds(const struct aoo1_stream_shape *shape)
{
    return (double)shape->block_frames / shape->overlap / shape->rate_hz;
}

static double position_of(const struct aoo1_stream *stream, int64_t hop)
{
    return stream->description.origin +
           (double)hop * format_block_seconds(&stream->description.format);
}

static double position_beside(const struct aoo1_stream *sibling,
                              const struct aoo1_stream_shape *shape, struct bundle_timing timing)
{
    const bool is_other = memcmp(&sibling->shape, shape, sizeof *shape) != 0;
    return position_of(sibling, sibling->hop) +
           sequence_tracker_seconds_until(&sibling->tracker, timing, is_other);
}

size_t aoo1_stream_memory_bytes(const struct aoo1_stream_shape *shape)
{
    return sizeof(struct aoo1_stream) +
           overlap_memory_bytes(shape->channels, hop_frames(shape), shape->overlap);
}

struct aoo1_stream *aoo1_stream_create(const struct adapter_context *context,
                                       const struct endpoint *source,
                                       const struct aoo1_stream_shape *shape,
                                       const struct bundle_head *head, int32_t sequence,
                                       const struct aoo1_stream *sibling)
{
    struct aoo1_stream *stream = malloc(sizeof *stream);
    struct overlap *overlap = overlap_create(shape->channels, hop_frames(shape), shape->overlap);
    if (!stream || !overlap) {
        free(stream);
        free(overlap);
        return NULL;
    }
    const struct bundle_timing timing = {head->time, context->now.seconds, sequence};
    const struct format format = {CODEC_PCM, shape->channels,
                                  (int)bundle_resampled(shape->rate_hz, engine_resampling(shape)),
                                  hop_frames(shape), .encoding = PCM_FLOAT32};
    const double position = sibling ? position_beside(sibling, shape, timing) : 0;
    *stream = (struct aoo1_stream){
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
                        .fills_all_outlets = shape->first_number == BUNDLE_WILDCARD},
        .overlap = overlap,
        .memory_bytes = aoo1_stream_memory_bytes(shape),
        .hop = FIRST_HOP,
        .tracker = sequence_tracker_begin(hop_seconds(shape), timing),
        .format_delivered_at = -INFINITY,
    };
    return stream;
}

static void deliver(const struct aoo1_stream *stream, const struct adapter_context *context,
                    struct message *message)
{
    message->from_id = stream->source.id;
    message->salt = stream->salt;
    context->deliver(context, &stream->source.address, message);
}

static void deliver_hop(struct aoo1_stream *stream, const struct adapter_context *context,
                        int64_t hop)
{
    const float *samples = overlap_take(stream->overlap, hop);
    const struct format *format = &stream->description.format;
    const size_t count = (size_t)format->channels * (size_t)format->block_frames;
    struct byte_writer block = {samples ? malloc(count * sizeof(float)) : NULL,
                                .capacity = count * sizeof(float)};
    if (!block.start) return;
    for (size_t i = 0; i < count; i++) bytes_write_f32(&block, samples[i]);
    const struct fragment whole = {(int32_t)hop, (int32_t)block.size, 1, 0,
                                   block.size,   block.start};
    const double rate_hz = format->rate_hz / stream->description.clock.card.slope;
    deliver(
        stream, context,
        &(struct message){.kind = MESSAGE_DATA, .data = {whole, rate_hz, .onset = stream->onset}});
    free(block.start);
}

/* The hops that the sink may be concealing by now. They count as part of the stream, so that the
 * concealment is faded out before the next note. */
static int64_t overdue_hops(const struct aoo1_stream *stream, const struct adapter_context *context)
{
    const double silence = context->now.seconds - stream->tracker.newest.arrived;
    const double seconds =
        silence - stream->shape.overlap * hop_seconds(&stream->shape) - FADE_OUT_SECONDS;
    return (int64_t)(clamp(seconds, 0, CONCEALED_SECONDS) / hop_seconds(&stream->shape));
}

void aoo1_stream_destroy(struct aoo1_stream *stream, const struct adapter_context *context)
{
    if (context) {
        const int64_t end = stream->hop + stream->shape.overlap;
        for (int64_t hop = stream->hop + 1; hop < end; hop++) deliver_hop(stream, context, hop);
        const int64_t frames = (end + overdue_hops(stream, context)) * hop_frames(&stream->shape);
        const struct extent_message extent = {0, STREAM_CUT, frames};
        deliver(stream, context, &(struct message){.kind = MESSAGE_EXTENT, .extent = extent});
    }
    free(stream->overlap);
    free(stream);
}

/* Delivers the format, with the clock that the newest bundle implies. A tag is the time of its
 * block's first frame. If the sender's clock is unrelated to ours, the arrival time is used
 * instead. */
static void deliver_format(struct aoo1_stream *stream, const struct adapter_context *context,
                           double correction)
{
    const struct instant now = context->now;
    const struct bundle_timing *newest = &stream->tracker.newest;
    const double block_seconds = (double)stream->shape.block_frames / stream->shape.rate_hz;
    const double arrived = newest->arrived + now.wall_offset;
    const bool is_dated = fabs(newest->tag - arrived) < MAX_CLOCK_ERROR_SECONDS;
    stream->description.clock.card =
        (struct line){position_of(stream, stream->hop) + block_seconds,
                      is_dated ? newest->tag + block_seconds : arrived, 1 / correction};
    stream->format_delivered_at = now.seconds;
    deliver(stream, context,
            &(struct message){.kind = MESSAGE_FORMAT, .format = stream->description});
}

bool aoo1_stream_take(struct aoo1_stream *stream, const struct adapter_context *context,
                      const struct bundle_head *head, const struct bundle_channel *channels)
{
    const double now = context->now.seconds;
    const struct bundle_timing timing = {head->time, now, channels->sequence};
    struct sequence_tracker tracker = stream->tracker;
    int64_t hops = 0;
    if (!sequence_tracker_follow(&tracker, timing, &hops)) return false;
    const int64_t hop = stream->hop + hops;
    if (hop <= 0 || hop >= LAST_HOP) return false;
    stream->tracker = tracker;
    stream->hop = max_int64(stream->hop, hop);
    if (now >= stream->format_delivered_at + FORMAT_INTERVAL_SECONDS)
        deliver_format(stream, context, head->correction);

    const int factor = stream->shape.overlap;
    for (int64_t lost = hop - factor - OVERLAP_LATE_HOPS; factor > 1 && lost < hop; lost++)
        deliver_hop(stream, context, lost);
    const int frames = factor * hop_frames(&stream->shape);
    const int sent_frames =
        (int)bundle_resampled(stream->shape.block_frames, stream->shape.resampling);
    float samples[MAX_BLOCK_FRAMES];
    for (int c = 0; c < stream->shape.channels; c++) {
        bundle_read_samples(&channels[c], samples, sent_frames);
        if (frames > sent_frames) stretch(samples, sent_frames, frames / sent_frames);
        overlap_add(stream->overlap, hop, c, samples);
    }
    for (int64_t done = hop; done < hop + factor && done <= stream->hop; done++)
        deliver_hop(stream, context, done);
    return true;
}

bool aoo1_stream_is_misaligned(const struct aoo1_stream *stream, const struct aoo1_stream *other)
{
    const double apart = position_of(stream, stream->hop) - position_of(other, other->hop);
    return sequence_tracker_is_same_block(&other->tracker, stream->tracker.newest) &&
           fabs(apart) > 0.5 / stream->shape.rate_hz;
}

double aoo1_stream_service(struct aoo1_stream *stream, const struct adapter_context *context)
{
    stream->flushed_hop = max_int64(stream->flushed_hop, stream->hop);
    for (; stream->flushed_hop < stream->hop + stream->shape.overlap - 1; stream->flushed_hop++) {
        const double ahead =
            (double)(stream->flushed_hop + 1 - stream->hop) * hop_seconds(&stream->shape);
        const double due = stream->tracker.newest.arrived + ahead + OVERDUE_SECONDS;
        if (context->now.seconds < due) return due;
        deliver_hop(stream, context, stream->flushed_hop + 1);
    }
    return INFINITY;
}
