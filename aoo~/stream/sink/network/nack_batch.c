#include "stream/sink/network/nack_batch.h"

#include "base/numbers.h"
#include "wire/wire.h"

void nack_batch_init(struct nack_batch *batch, struct sink_context *context,
                     const struct endpoint *source, int *credit, int32_t salt,
                     enum resend_kind kind)
{
    batch->context = context;
    batch->source = source;
    batch->credit = credit;
    batch->salt = salt;
    batch->kind = kind;
    batch->count = 0;
}

void nack_batch_add(struct nack_batch *batch, struct resend_item item)
{
    if (*batch->credit == 0) return;
    --*batch->credit;
    batch->items[batch->count++] = item;
    struct sink_context *context = batch->context;
    const int capacity =
        wire_resend_capacity((size_t)gateway_safe_message_bytes(&context->gateway));
    if (batch->count >= min_int(capacity, MAX_RESEND_ITEMS)) nack_batch_flush(batch);
}

void nack_batch_flush(struct nack_batch *batch)
{
    if (batch->count == 0) return;
    struct message message = {.kind = MESSAGE_RESEND,
                              .salt = batch->salt,
                              .resend = {batch->kind, batch->count, batch->items}};
    sink_context_send(batch->context, batch->source, &message);
    batch->count = 0;
}
