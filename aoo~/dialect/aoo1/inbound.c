#include "dialect/aoo1/inbound.h"

#include "base/numbers.h"

static const double FORGET_SECONDS = 2;
enum { MAX_STRANDS = 1024, MAX_STRAND_BYTES = 32 << 20 };

static void drop(struct aoo1_inbound *inbound, struct strand **place,
                 const struct adapter_context *context)
{
    struct strand *strand = *place;
    *place = strand->next;
    inbound->count--;
    inbound->memory_bytes -= strand->memory_bytes;
    strand_destroy(strand, context);
}

void aoo1_inbound_release(struct aoo1_inbound *inbound)
{
    while (inbound->strands) drop(inbound, &inbound->strands, NULL);
}

static bool share_channels(const struct strand_shape *a, const struct strand_shape *b)
{
    return a->first_number < b->first_number + b->channels &&
           b->first_number < a->first_number + a->channels;
}

/* The paper counts channels from 1, the library of 2014 from 0. A sender that has a channel 0
 * shows which it is. */
static int lowest_number(const struct aoo1_inbound *inbound, const struct address *from,
                         const struct bundle *bundle)
{
    for (int i = 0; i < bundle->channel_count; i++)
        if (bundle->channels[i].number == 0) return 0;
    for (const struct strand *strand = inbound->strands; strand; strand = strand->next)
        if (strand->shape.first_number == 0 && address_equal(&strand->source.address, from))
            return 0;
    return 1;
}

static void move_to_front(struct aoo1_inbound *inbound, struct strand **place)
{
    struct strand *strand = *place;
    *place = strand->next;
    strand->next = inbound->strands;
    inbound->strands = strand;
}

static const struct strand *heard_last(const struct aoo1_inbound *inbound,
                                       const struct endpoint *source)
{
    const struct strand *strand = inbound->strands;
    while (strand && !endpoint_equal(&strand->source, source)) strand = strand->next;
    return strand;
}

/* Other channels may run behind by a long block, so only the same ones are asked. */
static bool is_past(const struct aoo1_inbound *inbound, const struct endpoint *source,
                    const struct strand_shape *shape, struct stamp stamp)
{
    for (const struct strand *strand = inbound->strands; strand; strand = strand->next)
        if (endpoint_equal(&strand->source, source) && share_channels(&strand->shape, shape) &&
            cadence_is_past(&strand->cadence, stamp))
            return true;
    return false;
}

static struct strand *begin_strand(struct aoo1_inbound *inbound,
                                   const struct adapter_context *context,
                                   const struct endpoint *source, const struct strand_shape *shape,
                                   const struct bundle_head *head, int32_t sequence)
{
    if (inbound->count == MAX_STRANDS ||
        inbound->memory_bytes + strand_memory_bytes(shape) > MAX_STRAND_BYTES) {
        context->report_problem(context, source, "aoo1: stream refused: too many, or too large");
        return NULL;
    }
    const struct strand *sibling = heard_last(inbound, source);
    struct strand *fresh = strand_create(context, source, shape, head, sequence, sibling);
    if (!fresh) return NULL;
    for (struct strand **place = &inbound->strands; *place;) {
        if (endpoint_equal(&(*place)->source, source) && share_channels(&(*place)->shape, shape))
            drop(inbound, place, context);
        else
            place = &(*place)->next;
    }
    fresh->next = inbound->strands;
    inbound->count++;
    inbound->memory_bytes += fresh->memory_bytes;
    return inbound->strands = fresh;
}

static void take_run(struct aoo1_inbound *inbound, const struct adapter_context *context,
                     const struct endpoint *source, const struct bundle_head *head,
                     const struct bundle_channel *run, int count, int onset)
{
    const struct strand_shape shape = {
        run->number, count, run->resampling, head->rate_hz, head->block_frames, head->overlap};
    for (struct strand **place = &inbound->strands; *place; place = &(*place)->next) {
        if (memcmp(&(*place)->shape, &shape, sizeof shape) != 0 ||
            !endpoint_equal(&(*place)->source, source))
            continue;
        (*place)->onset = onset;
        if (!strand_take(*place, context, head, run)) break;

        /* Only some of a sender's channels may have been begun anew. This one then joins them. */
        const struct strand *sibling = heard_last(inbound, source);
        if (sibling != *place && strand_is_out_of_step(*place, sibling)) break;
        move_to_front(inbound, place);
        return;
    }
    if (is_past(inbound, source, &shape,
                (struct stamp){head->time, context->now.seconds, run->sequence}))
        return;
    struct strand *strand = begin_strand(inbound, context, source, &shape, head, run->sequence);
    if (!strand) return;
    strand->onset = onset;
    strand_take(strand, context, head, run);
}

static bool follows(const struct bundle_channel *a, const struct bundle_channel *b)
{
    return a->number != EVERY_NUMBER && b->number == a->number + 1 && b->id == a->id &&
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
    for (struct strand **place = &inbound->strands, *strand; (strand = *place);) {
        const double block_seconds = (double)strand->shape.block_frames / strand->shape.rate_hz;
        const double forget_at = strand->cadence.newest.arrived + block_seconds + FORGET_SECONDS;
        if (context->now.seconds >= forget_at) {
            drop(inbound, place, context);
            continue;
        }
        due = lesser(due, lesser(forget_at, strand_service(strand, context)));
        place = &strand->next;
    }
    return due;
}
