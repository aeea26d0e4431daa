#include "stream/sink/network/fec_decoder.h"

#include "base/numbers.h"
#include "codec/galois.h"
#include "stream/sink/network/fec_solver.h"
#include "wire/wire.h"

#include <stdlib.h>
#include <string.h>

void receive_stream_release_repairs(struct receive_stream *stream)
{
    if (!stream->solver) return;
    struct memory_budget *budget = &stream->state->context->budget;
    fec_solver_release(stream->solver, budget);
    memory_budget_give_back(budget, sizeof *stream->solver);
    free(stream->solver);
}

static bool has_fec_solver(struct receive_stream *stream)
{
    struct memory_budget *budget = &stream->state->context->budget;
    if (!stream->solver && memory_budget_take(budget, sizeof *stream->solver)) {
        stream->solver = calloc(1, sizeof *stream->solver);
        if (!stream->solver) memory_budget_give_back(budget, sizeof *stream->solver);
    }
    return stream->solver;
}

static void store_solved(struct receive_stream *stream, double arrived)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    for (struct fec_unknown solved;
         fec_solver_take(stream->solver, &solved, bytes, &stream->state->context->budget);)
        store(stream, solved.seq, &solved.data, arrived, true);
}

void receive_stream_use_for_repair(struct receive_stream *stream, int64_t seq,
                                   const struct fragment *fragment, double arrived)
{
    if (!stream->solver || !stream->solver->used_columns) return;
    fec_solver_learn(stream->solver, seq, fragment, &stream->state->context->budget);
    store_solved(stream, arrived);
}

/* The bytes of a fragment that the ring has in just this shape, or NULL. */
static const uint8_t *find_bytes(const struct receive_stream *stream,
                                 const struct fec_unknown *wanted)
{
    const struct fragment *fragment = &wanted->data.fragment;
    const struct fragment_buffer *block = block_ring_inspect(stream->player->ring, wanted->seq);
    const bool has_it = block && block->total_bytes == fragment->total_bytes &&
                        block->count == fragment->count &&
                        fragment_buffer_has_fragment(block, fragment->index);
    return has_it ? block->storage + fragment_offset(fragment) : NULL;
}

static void list_spanned(const struct repair_message *repair, int64_t first_seq,
                         struct fec_unknown *spanned)
{
    int block = 0, index = repair->first_index;
    for (int i = 0; i < repair->span; i++) {
        const struct fragment fragment = repair_fragment(repair, block, index);
        spanned[i] =
            (struct fec_unknown){first_seq + block,
                                 {fragment, .onset = repair->onset,
                                  .is_layered = repair_block_at(repair, block).is_layered}};
        index = (index + 1) % fragment.count;
        block += index == 0;
    }
}

void stream_input_take_repair(struct receive_stream *stream, const struct repair_message *repair,
                              double arrived)
{
    const int64_t first_seq = receive_stream_unwrap(stream, repair->first_seq);
    if (first_seq < stream->description.first_seq) return;
    stream->repair_at = arrived;
    struct fec_unknown spanned[MAX_REPAIR_SPAN];
    list_spanned(repair, first_seq, spanned);
    int found = 0;
    while (found < repair->span && find_bytes(stream, &spanned[found])) found++;
    if (found == repair->span || !has_fec_solver(stream)) return;

    uint8_t sum[MAX_PACKET_BYTES], factors[MAX_REPAIR_SPAN];
    memcpy(sum, repair->bytes, repair->size);
    uint32_t state = repair->key;
    int missing = 0;
    for (int i = 0; i < repair->span; i++) {
        const uint8_t factor = galois_next_factor(&state), *bytes = find_bytes(stream, &spanned[i]);
        if (bytes) {
            galois_add_multiple(sum, bytes, factor, spanned[i].data.fragment.size);
        } else {
            factors[missing] = factor;
            spanned[missing++] = spanned[i];
        }
    }

    /* What lies before this window may still be fixed through it, but not for long. */
    struct memory_budget *budget = &stream->state->context->budget;
    const bool is_crowded =
        __builtin_popcountll(stream->solver->used_columns) + missing > MAX_FEC_UNKNOWNS;
    fec_solver_forget_before(stream->solver, is_crowded ? first_seq : first_seq - MAX_REPAIR_SPAN,
                             budget);
    fec_solver_add(stream->solver, spanned, factors, missing, sum, repair->size, budget);
    store_solved(stream, arrived);
}
