#include "stream/sink/request_batch.h"

#include "base/numbers.h"
#include "wire/wire.h"

void request_batch_init(struct request_batch *batch, struct path *path, int32_t salt,
                        enum resend_kind kind)
{
    batch->path = path;
    batch->salt = salt;
    batch->kind = kind;
    batch->count = 0;
}

void request_batch_add(struct request_batch *batch, struct resend_item item)
{
    if (batch->path->request_credit == 0) return;
    batch->path->request_credit--;
    batch->items[batch->count++] = item;
    const int capacity =
        wire_resend_capacity((size_t)gateway_safe_message_bytes(&batch->path->desk->gateway));
    if (batch->count >= min_int(capacity, MAX_RESEND_ITEMS)) request_batch_flush(batch);
}

void request_batch_flush(struct request_batch *batch)
{
    if (batch->count == 0) return;
    struct message message = {.kind = MESSAGE_RESEND,
                              .salt = batch->salt,
                              .resend = {batch->kind, batch->count, batch->items}};
    desk_send(batch->path->desk, &batch->path->endpoint, &message);
    batch->count = 0;
}
