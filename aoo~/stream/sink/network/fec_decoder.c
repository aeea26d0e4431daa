#include "stream/sink/network/fec_decoder.h"

#include "base/numbers.h"
#include "codec/galois.h"

#include "wire/wire.h"

#include <stdlib.h>
#include <string.h>

void fec_decoder_release(struct fec_decoder *decoder, struct memory_budget *budget)
{
    if (!decoder->solver) return;
    fec_solver_release(decoder->solver, budget);
    memory_budget_give_back(budget, sizeof *decoder->solver);
    free(decoder->solver);
}

static bool ensure_solver(struct fec_decoder *decoder, struct memory_budget *budget)
{
    if (!decoder->solver && memory_budget_take(budget, sizeof *decoder->solver)) {
        decoder->solver = calloc(1, sizeof *decoder->solver);
        if (!decoder->solver) memory_budget_give_back(budget, sizeof *decoder->solver);
    }
    return decoder->solver;
}

bool fec_decoder_take(struct fec_decoder *decoder, struct fec_unknown *recovered,
                      uint8_t bytes[MAX_PACKET_BYTES], struct memory_budget *budget)
{
    return decoder->solver && fec_solver_take(decoder->solver, recovered, bytes, budget);
}

bool fec_decoder_add_fragment(struct fec_decoder *decoder, int64_t seq,
                              const struct fragment *fragment, struct memory_budget *budget)
{
    if (!decoder->solver || !decoder->solver->used_columns) return false;
    fec_solver_learn(decoder->solver, seq, fragment, budget);
    return true;
}

/* The bytes of this fragment, if the ring has it and its block has the expected size; else NULL. */
static const uint8_t *find_bytes(const struct block_ring *ring, const struct fec_unknown *wanted)
{
    const struct fragment *fragment = &wanted->data.fragment;
    const struct fragment_buffer *block = block_ring_inspect(ring, wanted->seq);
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

bool fec_decoder_add_repair(struct fec_decoder *decoder, const struct block_ring *ring,
                            const struct repair_message *repair, int64_t first_seq,
                            struct memory_budget *budget)
{
    struct fec_unknown spanned[MAX_REPAIR_SPAN];
    list_spanned(repair, first_seq, spanned);
    int found = 0;
    while (found < repair->span && find_bytes(ring, &spanned[found])) found++;
    if (found == repair->span || !ensure_solver(decoder, budget)) return false;

    uint8_t sum[MAX_PACKET_BYTES], factors[MAX_REPAIR_SPAN];
    memcpy(sum, repair->bytes, repair->size);
    uint32_t state = repair->key;
    int missing = 0;
    for (int i = 0; i < repair->span; i++) {
        const uint8_t factor = galois_next_factor(&state), *bytes = find_bytes(ring, &spanned[i]);
        if (bytes) {
            galois_add_multiple(sum, bytes, factor, spanned[i].data.fragment.size);
        } else {
            factors[missing] = factor;
            spanned[missing++] = spanned[i];
        }
    }

    /* A fragment from before this packet's span can still be recovered through a chain of
     * equations, so those of one more span are kept, unless the solver is short of columns. */

    const bool is_crowded =
        __builtin_popcountll(decoder->solver->used_columns) + missing > MAX_FEC_UNKNOWNS;
    fec_solver_forget_before(decoder->solver, is_crowded ? first_seq : first_seq - MAX_REPAIR_SPAN,
                             budget);
    fec_solver_add(decoder->solver, spanned, factors, missing, sum, repair->size, budget);
    return true;
}
