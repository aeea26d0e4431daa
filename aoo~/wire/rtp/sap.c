#include "wire/rtp/sap.h"

#include "wire/bytes.h"

enum { VERSION = 1, IS_IPV6 = 0x10, IS_DELETION = 0x04, IS_ENCRYPTED_OR_COMPRESSED = 0x03 };
enum { IPV4_BYTES = 4, IPV4_AT = IP_BYTES - IPV4_BYTES, FIRST_ADMINISTERED = 239 };

static const char TYPE[] = "application/sdp";

bool sap_parse(const uint8_t *bytes, size_t size, struct sap_packet *packet)
{
    struct byte_reader reader = {.at = bytes, .left = size};
    const uint32_t head = bytes_read_u32(&reader), flags = head >> 24;
    const size_t origin_bytes = flags & IS_IPV6 ? IP_BYTES : IPV4_BYTES;
    const uint8_t *origin = bytes_take(&reader, origin_bytes);
    const size_t signature_words = head >> 16 & 0xff;
    bytes_take(&reader, 4 * signature_words);
    if (reader.failed || flags >> 5 != VERSION || flags & IS_ENCRYPTED_OR_COMPRESSED) return false;

    *packet = (struct sap_packet){flags & IS_DELETION, (uint16_t)head,
                                  .sdp = {(const char *)reader.at, reader.left}};
    packet->origin.ip[IPV4_AT - 2] = packet->origin.ip[IPV4_AT - 1] = 0xff;
    memcpy(packet->origin.ip + IP_BYTES - origin_bytes, origin, origin_bytes);

    struct text_view rest = packet->sdp;
    if (text_accept(&rest, "v=") || text_accept(&rest, "o=")) return true; /* it names no type */
    if (!text_accept(&rest, TYPE) || rest.size == 0 || *rest.at) return false;
    packet->sdp = (struct text_view){rest.at + 1, rest.size - 1};
    return true;
}

size_t sap_write(const struct sap_packet *packet, uint8_t bytes[MAX_SAP_BYTES])
{
    struct byte_writer writer = {.start = bytes, .capacity = MAX_SAP_BYTES};
    const bool is_ipv4 = address_is_ipv4(&packet->origin);
    const uint32_t flags =
        VERSION << 5 | (is_ipv4 ? 0 : IS_IPV6) | (packet->is_deletion ? IS_DELETION : 0);
    bytes_write_u32(&writer, flags << 24 | packet->hash);
    bytes_write(&writer, packet->origin.ip + (is_ipv4 ? IPV4_AT : 0),
                is_ipv4 ? IPV4_BYTES : IP_BYTES);
    bytes_write(&writer, TYPE, sizeof TYPE);
    bytes_write(&writer, packet->sdp.at, packet->sdp.size);
    return writer.size;
}

struct address sap_address_for(const struct address *stream)
{
    struct address address = *stream;
    if (!address_is_ipv4(stream) && stream->is_group) {
        text_address(text_of("ff00::2:7ffe"), &address);
        address.ip[1] = stream->ip[1] & 0xf;
        address.scope = stream->scope;
    } else if (stream->is_group && address_is_multicast(stream)) {
        const bool is_local = stream->ip[IPV4_AT] == FIRST_ADMINISTERED;
        text_address(text_of(is_local ? "239.255.255.255" : "224.2.127.254"), &address);
    }
    address.port = SAP_PORT;
    return address;
}

bool sap_is_desktop_group(const struct address *address)
{
    return address_is_ipv4(address) &&
           memcmp(address->ip + IPV4_AT, (uint8_t[]){224, 0, 0, 56}, IPV4_BYTES) == 0;
}

struct rtp_payload sap_payload_for(const struct format *format, int type, const struct address *to)
{
    struct rtp_payload payload = rtp_payload_for(format, type);
    if (type == RTP_ANY_TYPE && payload.type == RTP_FIRST_DYNAMIC_TYPE &&
        payload.codec == CODEC_PCM && sap_is_desktop_group(to))
        payload.type = RTP_LAST_TYPE;
    return payload;
}

void sap_drop_carriage_returns(struct text_buffer *sdp)
{
    size_t size = 0;
    for (size_t i = 0; i < sdp->size; i++)
        if (sdp->text[i] != '\r') sdp->text[size++] = sdp->text[i];
    sdp->text[size] = '\0';
    sdp->size = size;
}
