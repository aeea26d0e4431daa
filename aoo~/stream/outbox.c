#include "stream/outbox.h"

#include "stream/packet_hook.h"
#include "wire/wire.h"

#include <string.h>

uint8_t *outbox_begin(struct outbox *outbox)
{
    const bool has_room =
        outbox->used_bytes + MAX_PACKET_BYTES + MAX_WRAPPER_BYTES <= sizeof outbox->bytes;
    if (!has_room || outbox->count == OUTBOX_PACKETS) outbox_flush(outbox);
    return outbox->bytes + outbox->used_bytes;
}

void outbox_end(struct outbox *outbox, const struct address *to, size_t size)
{
    if (size == 0) return;
    struct packet *packet = &outbox->packets[outbox->count++];
    *packet = (struct packet){*to, size, outbox->bytes + outbox->used_bytes};
    for (struct packet_hook *hook = to->peer || to->tunnel ? outbox->hooks : NULL; hook;
         hook = hook->next)
        if (hook->redirect && hook->redirect(hook, packet)) break;
    packet->address.peer = NULL;
    if (to->tunnel)
        outbox->count--;
    else
        outbox->used_bytes += packet->size;
}

size_t outbox_send(struct outbox *outbox, const struct endpoint *to, struct message *message)
{
    if (!outbox) return 0;
    message->to_id = to->id;
    const size_t size = wire_write(message, outbox_begin(outbox), MAX_PACKET_BYTES);
    outbox_end(outbox, &to->address, size);
    return size;
}

void outbox_send_bytes(struct outbox *outbox, const struct address *to, const uint8_t *bytes,
                       size_t size)
{
    if (!outbox || size > MAX_PACKET_BYTES) return;
    memcpy(outbox_begin(outbox), bytes, size);
    outbox_end(outbox, to, size);
}

void outbox_flush(struct outbox *outbox)
{
    if (outbox->count > 0) outbox->deliver(outbox->owner, outbox->packets, outbox->count);
    outbox->count = 0;
    outbox->used_bytes = 0;
}
