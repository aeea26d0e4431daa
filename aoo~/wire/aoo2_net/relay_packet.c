#include "wire/aoo2_net/relay_packet.h"

#include "base/address_text.h"
#include "wire/aoo2_net/fields.h"

enum { BINARY_RELAY = 0x85, FAMILY_IPV4 = 0, FAMILY_IPV6 = 1, HEAD_BYTES = 4, IPV4_BYTES = 4 };

static const char ADDRESS[] = "/aoo/relay";

bool relay_packet_is(const uint8_t *bytes, size_t size)
{
    return (size > 0 && bytes[0] == BINARY_RELAY) ||
           (size > sizeof ADDRESS && memcmp(bytes, ADDRESS, sizeof ADDRESS) == 0);
}

static bool parse_binary(const uint8_t *bytes, size_t size, struct relay_packet *relay)
{
    if (size < HEAD_BYTES || bytes[1] > FAMILY_IPV6) return false;
    const size_t ip_bytes = bytes[1] == FAMILY_IPV6 ? IP_BYTES : IPV4_BYTES;
    relay->offset = HEAD_BYTES + ip_bytes;
    if (size <= relay->offset) return false;
    relay->size = size - relay->offset;
    relay->address = (struct address){.ip = {[10] = 0xff, [11] = 0xff},
                                      .port = (uint16_t)(bytes[2] << 8 | bytes[3])};
    memcpy(relay->address.ip + IP_BYTES - ip_bytes, bytes + HEAD_BYTES, ip_bytes);
    return address_is_one_host(&relay->address);
}

bool relay_packet_parse(const uint8_t *bytes, size_t size, struct relay_packet *relay)
{
    if (!relay_packet_is(bytes, size)) return false;
    relay->is_binary = bytes[0] == BINARY_RELAY;
    if (relay->is_binary) return parse_binary(bytes, size, relay);

    struct osc_reader reader;
    osc_read_begin(&reader, bytes, size);
    const bool is_host = field_read_address(&reader, &relay->address);
    const uint8_t *inner = osc_read_blob(&reader, &relay->size);
    relay->offset = inner ? (size_t)(inner - bytes) : 0;
    return is_host && relay->size > 0;
}

size_t relay_packet_write(const struct relay_packet *relay, const uint8_t *inner, uint8_t *bytes,
                          size_t capacity)
{
    const struct address *address = &relay->address;
    if (!relay->is_binary) {
        struct osc_writer writer;
        osc_write_begin(&writer, bytes, capacity, ADDRESS, "");
        field_write_address(&writer, address);
        field_write_blob(&writer, inner, relay->size);
        return osc_write_end(&writer);
    }
    const bool is_ipv4 = address_is_ipv4(address);
    const size_t ip_bytes = is_ipv4 ? IPV4_BYTES : IP_BYTES, offset = HEAD_BYTES + ip_bytes;
    if (offset + relay->size > capacity) return 0;
    memmove(bytes + offset, inner, relay->size);
    bytes[0] = BINARY_RELAY;
    bytes[1] = is_ipv4 ? FAMILY_IPV4 : FAMILY_IPV6;
    bytes[2] = (uint8_t)(address->port >> 8);
    bytes[3] = (uint8_t)address->port;
    memcpy(bytes + HEAD_BYTES, address->ip + IP_BYTES - ip_bytes, ip_bytes);
    return offset + relay->size;
}
