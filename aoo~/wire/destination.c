#include "wire/destination.h"

#include "wire/aoo/verbs.h"
#include "wire/aoo1/bundle.h"
#include "wire/aoo2/packet.h"
#include "wire/rtp/packet.h"
#include "wire/rtp/rtcp.h"
#include "wire/seal.h"

static bool read_address(const uint8_t *packet, size_t size, int32_t *id)
{
    if (size < AOO_PREFIX_LENGTH + 2 || memcmp(packet, AOO_PREFIX, AOO_PREFIX_LENGTH) != 0)
        return false;
    const uint8_t *first = packet + AOO_PREFIX_LENGTH, *at = first, *last = packet + size - 1;
    *id = ANY_ID;
    if (*at == '*') return at[1] == '/';
    int64_t number = 0;
    for (; at < last && *at >= '0' && *at <= '9' && number <= INT32_MAX; at++)
        number = 10 * number + (*at - '0');
    *id = (int32_t)(number & INT32_MAX);
    return at > first && *at == '/' && number <= INT32_MAX;
}

bool destination_read_id(const uint8_t *packet, size_t size, int32_t *id)
{
    struct seal_header header;
    if (seal_read_header(packet, size, &header)) {
        *id = header.to_id;
        return *id >= ANY_ID;
    }
    if (!bundle_is_aoo1(packet, size)) return read_address(packet, size, id);
    struct bundle bundle;
    if (bundle_parse(packet, size, &bundle) == WIRE_MALFORMED) return false;
    *id = bundle.head.drain == BUNDLE_WILDCARD ? ANY_ID : bundle.head.drain;
    return true;
}

static enum role role_of(bool is_sink)
{
    return is_sink ? ROLE_SINK : ROLE_SOURCE;
}

struct destination destination_of_message(const struct message *message)
{
    return (struct destination){DESTINATION_OWN, role_of(message_is_for_sink(message)),
                                message->to_id, message->from_id};
}

struct destination destination_of_packet(const uint8_t *packet, size_t size)
{
    struct seal_header seal;
    if (seal_read_header(packet, size, &seal))
        return (struct destination){DESTINATION_OWN, role_of(seal.is_for_sink), seal.to_id, ANY_ID};

    struct aoo2_parsed aoo2;
    if (aoo2_recognises(packet, size) && aoo2_parse(packet, size, &aoo2) == WIRE_OK)
        return (struct destination){DESTINATION_FOREIGN,
                                    role_of(aoo2_is_for_sink(aoo2.packet.verb)), aoo2.packet.to_id,
                                    aoo2.packet.from_id};

    int32_t id = ANY_ID;
    if (bundle_is_aoo1(packet, size) && destination_read_id(packet, size, &id))
        return (struct destination){DESTINATION_FOREIGN, ROLE_SINK, id, ANY_ID};

    struct rtp_packet rtp;
    const bool is_rtp = !rtcp_recognises(packet, size) && rtp_packet_parse(packet, size, &rtp);
    return (struct destination){is_rtp ? DESTINATION_PORT : DESTINATION_UNKNOWN, ROLE_SINK, ANY_ID,
                                ANY_ID};
}
