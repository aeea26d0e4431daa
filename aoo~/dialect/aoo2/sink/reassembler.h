/* Reassembles the blocks of one AOO 2.0 stream from their fragments. The engine cannot do it: these
 * fragments may have any lengths, so their offsets are unknown until all have arrived. Network
 * thread. */
#pragma once

#include "wire/aoo2/packet.h"

/* For all streams of one sink, so that incomplete blocks cannot exhaust the memory. */
enum { AOO2_MAX_REASSEMBLY_BYTES = 64 << 20 };

/* Begins as all zeros, except for `used_bytes`. */
struct aoo2_reassembler {
    size_t *used_bytes; /* shared by all reassemblers of the sink */
    struct aoo2_reassembly_slot *slots;
};

struct aoo2_reassembled_block {
    const uint8_t *bytes; /* NULL unless the block is complete now */
    void *memory;         /* to be freed when the bytes have been used */
    bool is_first_time;   /* false if the engine has had the block, and asked for it again */
    bool lacks_memory;
};

/* Frees all memory. The reassembler can be used again. */
void aoo2_reassembler_clear(struct aoo2_reassembler *reassembler);

/* Adds one fragment. `seq` is the block's, counted without wrapping. The caller has checked the
 * block's size. */
struct aoo2_reassembled_block aoo2_reassembler_add(struct aoo2_reassembler *reassembler,
                                                   int64_t seq, const struct aoo2_data *data,
                                                   double now);

/* For a block that the engine has requested: lists the fragments that are missing, or
 * ALL_FRAGMENTS, and returns the length of the list. */
int aoo2_reassembler_list_missing(struct aoo2_reassembler *reassembler, int64_t seq,
                                  int32_t fragments[MAX_RESEND_ITEMS]);

/* Drops the blocks that have had no new fragment after `since`. */
void aoo2_reassembler_expire(struct aoo2_reassembler *reassembler, double since);
