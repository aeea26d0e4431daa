/* AOO 2.0's binary form of data packets and resend requests. Only parse.c and write.c use it.
 * Stateless; any thread. */
#pragma once

#include "base/bounds.h"
#include "wire/aoo2/packet.h"

enum wire_result aoo2_binary_parse(const uint8_t *bytes, size_t size, struct aoo2_parsed *parsed);
size_t aoo2_binary_write(const struct aoo2_packet *packet, uint8_t *bytes, size_t capacity);

/* Adds an item to a resend request, unless the request is full or the item is invalid. */
static inline void aoo2_add_item(struct aoo2_parsed *parsed, int32_t seq, int32_t fragment)
{
    struct resend_message *resend = &parsed->packet.resend;
    resend->items = parsed->items;
    if (resend->count < MAX_RESEND_ITEMS && seq >= 0 && fragment < MAX_FRAGMENTS)
        parsed->items[resend->count++] =
            (struct resend_item){seq, fragment < 0 ? ALL_FRAGMENTS : fragment};
}
