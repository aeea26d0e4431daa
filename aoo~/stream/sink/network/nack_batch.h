/* Gathers the items of resend requests (NACKs) into as few messages as the packet size allows, and
 * sends them. For the network thread. */
#pragma once

#include "stream/sink/network/sink_context.h"

struct nack_batch {
    struct sink_context *context;
    const struct endpoint *source;
    int *credit; /* each item takes one; without any, items are left out */
    int32_t salt;
    enum resend_kind kind;
    int count;
    struct resend_item items[MAX_RESEND_ITEMS];
};

void nack_batch_init(struct nack_batch *batch, struct sink_context *context,
                     const struct endpoint *source, int *credit, int32_t salt,
                     enum resend_kind kind);

/* Sends the batch when it is full. */
void nack_batch_add(struct nack_batch *batch, struct resend_item item);
void nack_batch_flush(struct nack_batch *batch);
