/* Joins the fragments of one stream's blocks, which may have any lengths, and so do not show where
 * they belong until all have come. */
#pragma once

#include "wire/aoo2/packet.h"

enum { MAX_JOINING_BYTES = 64 << 20 };

/* Begins as all zeros, but for `used_bytes`. */
struct joiner {
    size_t *used_bytes; /* by all joiners of the sink */
    struct joiner_slot *slots;
};

struct joined {
    const uint8_t *bytes; /* NULL unless the block is complete now */
    void *memory;         /* to be freed when the bytes have been used */
    bool is_first_time;
    bool lacks_memory;
};

/* It can be used again. */
void joiner_clear(struct joiner *joiner);

/* `seq` is the block's, counted without wrapping. The block's size has been checked. */
struct joined joiner_add(struct joiner *joiner, int64_t seq, const struct aoo2_data *data,
                         double now);

/* The engine lacks this block. Lists the fragments to ask for, or ALL_FRAGMENTS, and returns their
 * number. */
int joiner_list_missing(struct joiner *joiner, int64_t seq, int32_t fragments[MAX_RESEND_ITEMS]);

/* Gives up on blocks that have had no new fragment since then. */
void joiner_expire(struct joiner *joiner, double since);
