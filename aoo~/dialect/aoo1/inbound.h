/* Sorts the channels of incoming bundles into strands. */
#pragma once

#include "dialect/aoo1/strand.h"

/* Begins as all zeros. */
struct aoo1_inbound {
    struct strand *strands; /* the one heard last comes first */
    int count;
    size_t memory_bytes;
};

void aoo1_inbound_release(struct aoo1_inbound *inbound);
void aoo1_inbound_take(struct aoo1_inbound *inbound, const struct adapter_context *context,
                       const struct address *from, const struct bundle *bundle);
double aoo1_inbound_service(struct aoo1_inbound *inbound, const struct adapter_context *context);
