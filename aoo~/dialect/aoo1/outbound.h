/* The source's half of the aoo1 adapter. It turns PCM blocks into bundles that fit the packet size.
 * A *drain* is this dialect's word for a sink. Network thread. */
#pragma once

#include "dialect/dialect.h"

struct aoo1_drain;
struct aoo1_block;

/* Begins as all zeros. */
struct aoo1_outbound {
    struct aoo1_drain *drains;
    int drain_count;
    /* The block being reassembled; one suffices, since its fragments come in a row. */
    struct aoo1_block *block;
    struct aoo1_drain
        *requesting; /* the drain whose format request the engine is answering, or NULL */
};

void aoo1_outbound_release(struct aoo1_outbound *outbound);
void aoo1_outbound_write(struct aoo1_outbound *outbound, const struct adapter_context *context,
                         const struct address *to, const struct message *message);

/* Keeps the time tags in step with the source's clock. Call it after the engine has sent its
 * blocks. */
void aoo1_outbound_service(struct aoo1_outbound *outbound, const struct adapter_context *context);
