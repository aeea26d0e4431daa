/* Recovers one stream's lost fragments from its repair packets (forward error correction).
 *
 * A repair packet is a weighted sum of several fragments. The decoder subtracts those that have
 * arrived, and gives the rest to fec_solver.h as an equation. For the network thread. */
#pragma once

#include "stream/sink/network/fec_solver.h"
#include "stream/sink/shared/block_ring.h"

/* Begins as all zeros. */
struct fec_decoder {
    struct fec_solver *solver; /* made when a fragment is first missing */
};

void fec_decoder_release(struct fec_decoder *decoder, struct memory_budget *budget);

/* `ring` holds what has arrived, and `first_seq` is the packet's, unwrapped. This and the next
 * return whether fec_decoder_take() may now have something. */
bool fec_decoder_add_repair(struct fec_decoder *decoder, const struct block_ring *ring,
                            const struct repair_message *repair, int64_t first_seq,
                            struct memory_budget *budget);

/* A fragment has arrived, which may be all that an earlier repair packet was waiting for. */
bool fec_decoder_add_fragment(struct fec_decoder *decoder, int64_t seq,
                              const struct fragment *fragment, struct memory_budget *budget);

/* Takes out a recovered fragment, whose bytes it puts into `bytes`. False if there is none. */
bool fec_decoder_take(struct fec_decoder *decoder, struct fec_unknown *recovered,
                      uint8_t bytes[MAX_PACKET_BYTES], struct memory_budget *budget);
