#include "dialect/aoo1/inbound.h"

#include "base/numbers.h"

/* The dialect has no stop message, so a stream ends when it has been silent for this long. */
static const double FORGET_SECONDS = 2;

/* Any packet can create a stream, so their number and their memory are bounded. */
enum { MAX_STREAMS = 1024, MAX_STREAM_BYTES = 32 << 20 };

static void drop(struct aoo1_inbound *inbound, struct aoo1_stream **place,
                 const struct adapter_context *context)
{
    struct aoo1_stream *stream = *place;
    *place = stream->next;
    inbound->count--;
    inbound->memory_bytes -= stream->memory_bytes;
    aoo1_stream_destroy(stream, context);
}

void aoo1_inbound_release(struct aoo1_inbound *inbound)
{
    while (inbound->streams) drop(inbound, &inbound->streams, NULL);
}

static bool share_channels(const struct aoo1_stream_shape *a, const struct aoo1_stream_shape *b)
{
    return a->first_number < b->first_number + b->channels &&
           b->first_number < a->first_number + a->channels;
}

/* The paper numbers channels from 1, and the library of 2014 from 0. A sender that uses a channel 0
 * is taken to number from 0. */
static int lowest_number(const struct aoo1_inbound *inbound, const struct address *from,
                         const struct bundle *bundle)
{
    for (int i = 0; i < bundle->channel_count; i++)
        if (bundle->channels[i].number == 0) return 0;
    for (const struct aoo1_stream *stream = inbound->streams; stream; stream = stream->next)
        if (stream->shape.first_number == 0 && address_equal(&stream->source.address, from))
            return 0;
    return 1;
}

static void move_to_front(struct aoo1_inbound *inbound, struct aoo1_stream **place)
{
    struct aoo1_stream *stream = *place;
    *place = stream->next;
    stream->next = inbound->streams;
    inbound->streams = stream;
}

static const struct aoo1_stream *heard_last(const struct aoo1_inbound *inbound,
                                            const struct endpoint *source)
{
    const struct aoo1_stream *stream = inbound->streams;
    while (stream && !endpoint_equal(&stream->source, source)) stream = stream->next;
    return stream;
}

/* Only streams with the same channels are compared, since others may lag by a long block. */
static bool is_stale(const struct aoo1_inbound *inbound, const struct endpoint *source,
                     const struct aoo1_stream_shape *shape, struct bundle_timing timing)
{
    for (const struct aoo1_stream *stream = inbound->streams; stream; stream = stream->next)
        if (endpoint_equal(&stream->source, source) && share_channels(&stream->shape, shape) &&
            sequence_tracker_is_stale(&stream->tracker, timing))
            return true;
    return false;
}

static struct aoo1_stream *begin_stream(struct aoo1_inbound *inbound,
                                        const struct adapter_context *context,
                                        const struct endpoint *source,
                                        const struct aoo1_stream_shape *shape,
                                        const struct bundle_head *head, int32_t sequence)
{
    if (inbound->count == MAX_STREAMS ||
        inbound->memory_bytes + aoo1_stream_memory_bytes(shape) > MAX_STREAM_BYTES) {
        context->report_problem(context, source, "aoo1: stream refused: too many, or too large");
        return NULL;
    }
    const struct aoo1_stream *sibling = heard_last(inbound, source);
    struct aoo1_stream *fresh = aoo1_stream_create(context, source, shape, head, sequence, sibling);
    if (!fresh) return NULL;
    for (struct aoo1_stream **place = &inbound->streams; *place;) {
        if (endpoint_equal(&(*place)->source, source) && share_channels(&(*place)->shape, shape))
            drop(inbound, place, context);
        else
            place = &(*place)->next;
    }
    fresh->next = inbound->streams;
    inbound->count++;
    inbound->memory_bytes += fresh->memory_bytes;
    return inbound->streams = fresh;
}

/* A run is `count` consecutive channels of a bundle that belong in one stream. */
static void take_run(struct aoo1_inbound *inbound, const struct adapter_context *context,
                     const struct endpoint *source, const struct bundle_head *head,
                     const struct bundle_channel *run, int count, int onset)
{
    const struct aoo1_stream_shape shape = {
        run->number, count, run->resampling, head->rate_hz, head->block_frames, head->overlap};
    for (struct aoo1_stream **place = &inbound->streams; *place; place = &(*place)->next) {
        if (memcmp(&(*place)->shape, &shape, sizeof shape) != 0 ||
            !endpoint_equal(&(*place)->source, source))
            continue;
        (*place)->onset = onset;
        if (!aoo1_stream_take(*place, context, head, run)) break;

        /* If the sender restarted only some of its channels, this stream may no longer be aligned
         * with them. It is then replaced by one that is. */
        const struct aoo1_stream *sibling = heard_last(inbound, source);
        if (sibling != *place && aoo1_stream_is_misaligned(*place, sibling)) break;
        move_to_front(inbound, place);
        return;
    }
    if (is_stale(inbound, source, &shape,
                 (struct bundle_timing){head->time, context->now.seconds, run->sequence}))
        return;
    struct aoo1_stream *stream =
        begin_stream(inbound, context, source, &shape, head, run->sequence);
    if (!stream) return;
    stream->onset = onset;
    aoo1_stream_take(stream, context, head, run);
}

static bool follows(const struct bundle_channel *a, const struct bundle_channel *b)
{
    return a->number != BUNDLE_WILDCARD && b->number == a->number + 1 && b->id == a->id &&
           b->sequence == a->sequence && b->resampling == a->resampling;
}

void aoo1_inbound_take(struct aoo1_inbound *inbound, const struct adapter_context *context,
                       const struct address *from, const struct bundle *bundle)
{
    struct endpoint source = {.address = *from};
    source.address.dialect = DIALECT_AOO1;
    const int lowest = lowest_number(inbound, from, bundle);
    const struct bundle_channel *end = bundle->channels + bundle->channel_count;
    for (const struct bundle_channel *run = bundle->channels, *next; run < end; run = next) {
        for (next = run + 1; next < end && follows(next - 1, next);) next++;
        source.id = run->id;
        take_run(inbound, context, &source, &bundle->head, run, (int)(next - run),
                 max_int(run->number - lowest, 0));
    }
}

double aoo1_inbound_service(struct aoo1_inbound *inbound, const struct adapter_context *context)
{
    double due = INFINITY;
    for (struct aoo1_stream **place = &inbound->streams, *stream; (stream = *place);) {
        const double block_seconds = (double)stream->shape.block_frames / stream->shape.rate_hz;
        const double forget_at = stream->tracker.newest.arrived + block_seconds + FORGET_SECONDS;
        if (context->now.seconds >= forget_at) {
            drop(inbound, place, context);
            continue;
        }
        due = lesser(due, lesser(forget_at, aoo1_stream_service(stream, context)));
        place = &stream->next;
    }
    return due;
}
