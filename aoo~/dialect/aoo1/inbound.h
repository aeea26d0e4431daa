/* The sink's half of the aoo1 adapter. It sorts the channels of incoming bundles into streams
 * (stream.h), and creates and expires those. Network thread. */
#pragma once

#include "dialect/aoo1/stream.h"

/* Begins as all zeros. */
struct aoo1_inbound {
    struct aoo1_stream *streams; /* a list, in which the one heard last comes first */
    int count;
    size_t memory_bytes;
};

void aoo1_inbound_release(struct aoo1_inbound *inbound);
void aoo1_inbound_take(struct aoo1_inbound *inbound, const struct adapter_context *context,
                       const struct address *from, const struct bundle *bundle);

/* Returns when to call again. */
double aoo1_inbound_service(struct aoo1_inbound *inbound, const struct adapter_context *context);
