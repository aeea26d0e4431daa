#include "wire/wire.h"

#include "wire/aoo/aoo.h"
#include "wire/validate.h"

enum wire_result wire_parse(const uint8_t *packet, size_t size, struct wire_parsed *parsed)
{
    parsed->message = (struct message){0};
    parsed->refusal = NULL;
    const enum wire_result result = aoo_parse(packet, size, parsed);
    return result == WIRE_OK ? validate_message(parsed) : result;
}

size_t wire_write(const struct message *message, uint8_t *packet, size_t capacity)
{
    return aoo_write(message, packet, capacity);
}

int wire_resend_capacity(size_t packet_bytes)
{
    const size_t items = aoo_resend_capacity(packet_bytes);
    return items < 1 ? 1 : items > MAX_RESEND_ITEMS ? MAX_RESEND_ITEMS : (int)items;
}
