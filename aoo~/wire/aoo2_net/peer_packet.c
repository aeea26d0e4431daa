#include "wire/aoo2_net/peer_packet.h"

#include "base/numbers.h"
#include "wire/aoo2_net/fields.h"

enum { PREFIX_LENGTH = 10, BINARY_PEER = 0x84, COMMAND_MESSAGE = 0, COMMAND_ACK = 1, LONG = 0x80 };
enum { IS_RELIABLE = 1, IS_SPLIT = 2, IS_TIMED = 4, ACK_BYTES = 8 };

static const char *const ADDRESSES[] = {
    [PEER_PING] = "/aoo/peer/ping",   [PEER_PONG] = "/aoo/peer/pong",
    [PEER_MESSAGE] = "/aoo/peer/msg", [PEER_ACK] = "/aoo/peer/ack",
    [PEER_BYE] = "/aoo/peer/bye",
};

static int time_count(enum peer_verb verb)
{
    return verb == PEER_PONG ? 3 : verb == PEER_PING ? 1 : 0;
}

bool peer_packet_is(const uint8_t *bytes, size_t size)
{
    return size > PREFIX_LENGTH &&
           (bytes[0] == BINARY_PEER || memcmp(bytes, ADDRESSES[0], PREFIX_LENGTH) == 0);
}

static struct byte_reader take_acks(struct byte_reader *reader, size_t count)
{
    if (count > reader->left / ACK_BYTES) reader->failed = true;
    const uint8_t *acks = bytes_take(reader, count * ACK_BYTES);
    return (struct byte_reader){acks, acks ? count * ACK_BYTES : 0, false};
}

bool peer_packet_next_ack(struct byte_reader *acks, struct peer_ack *ack)
{
    ack->sequence = bytes_read_i32(acks);
    ack->index = bytes_read_i32(acks);
    return !acks->failed;
}

static void read_osc_fragment(struct osc_reader *reader, struct peer_fragment *fragment)
{
    fragment->is_reliable = osc_read_int32(reader) & IS_RELIABLE;
    fragment->sequence = osc_read_int32(reader);
    fragment->total_bytes = (uint32_t)osc_read_int32(reader);
    fragment->count = field_accept_nil(reader) ? 1 : osc_read_int32(reader);
    fragment->index = field_accept_nil(reader) ? 0 : osc_read_int32(reader);
    fragment->due_time = field_read_time(reader);
    fragment->part.type = osc_read_int32(reader);
    fragment->part.bytes = osc_read_blob(reader, &fragment->part.size);
}

static bool parse_osc(const uint8_t *bytes, size_t size, struct peer_packet *packet)
{
    struct osc_reader reader;
    osc_read_begin(&reader, bytes, size);
    int verb = 0;
    while (strcmp(reader.address, ADDRESSES[verb]) != 0)
        if (++verb == COUNT_OF(ADDRESSES)) return false;
    packet->verb = (enum peer_verb)verb;
    packet->group_id = osc_read_int32(&reader);
    packet->sender_id = osc_read_int32(&reader);
    for (int i = 0; i < time_count(packet->verb); i++) packet->times[i] = field_read_time(&reader);

    if (verb == PEER_MESSAGE) {
        read_osc_fragment(&reader, &packet->fragment);
    } else if (verb == PEER_ACK) {
        packet->read_acks = take_acks(&reader.bytes, strspn(reader.tags, "i") / 2);
    } else if (osc_read_has(&reader, "hh")) {
        packet->tokens.sender = (uint64_t)osc_read_int64(&reader);
        packet->tokens.addressee = (uint64_t)osc_read_int64(&reader);
    }
    return osc_read_ok(&reader);
}

static void read_binary_fragment(struct byte_reader *reader, struct peer_fragment *fragment)
{
    fragment->sequence = bytes_read_i32(reader);
    const uint32_t word = bytes_read_u32(reader), flags = word >> 16;
    fragment->is_reliable = flags & IS_RELIABLE;
    fragment->part.size = word & UINT16_MAX;
    fragment->total_bytes = flags & IS_SPLIT ? bytes_read_u32(reader) : fragment->part.size;
    fragment->count = flags & IS_SPLIT ? bytes_read_i32(reader) : 1;
    fragment->index = flags & IS_SPLIT ? bytes_read_i32(reader) : 0;
    fragment->due_time = flags & IS_TIMED ? bytes_read_u64(reader) : 0;
    fragment->part.type = bytes_read_i32(reader);
    fragment->part.bytes = bytes_take(reader, fragment->part.size);
}

static bool parse_binary(const uint8_t *bytes, size_t size, struct peer_packet *packet)
{
    struct byte_reader reader = {bytes, size, false};
    bytes_read_u32(&reader);
    const int command = bytes[1] & ~LONG;
    packet->is_binary = true;
    packet->verb = command == COMMAND_ACK ? PEER_ACK : PEER_MESSAGE;
    packet->group_id = bytes[1] & LONG ? bytes_read_i32(&reader) : bytes[2];
    packet->sender_id = bytes[1] & LONG ? bytes_read_i32(&reader) : bytes[3];
    if (command == COMMAND_ACK)
        packet->read_acks = take_acks(&reader, bytes_read_u32(&reader));
    else
        read_binary_fragment(&reader, &packet->fragment);
    return !reader.failed && command <= COMMAND_ACK;
}

/* AOO 2.0 sends an empty last fragment when a message fills its fragments exactly. That one is
 * refused here. Since it is not acknowledged, AOO 2.0 sends it again, this time whole. */
static bool is_valid(const struct peer_fragment *fragment)
{
    const size_t size = fragment->part.size, total = fragment->total_bytes;
    return fragment->sequence >= 0 && fragment->index >= 0 && fragment->index < fragment->count &&
           fragment->count <= MAX_PEER_FRAGMENTS && size > 0 && size <= total &&
           peer_fragment_offset(fragment) <= total - size && (fragment->count > 1 || size == total);
}

bool peer_packet_parse(const uint8_t *bytes, size_t size, struct peer_packet *packet)
{
    *packet = (struct peer_packet){0};
    if (!peer_packet_is(bytes, size)) return false;
    const bool is_read = (bytes[0] == BINARY_PEER ? parse_binary : parse_osc)(bytes, size, packet);
    return is_read && (packet->verb != PEER_MESSAGE || is_valid(&packet->fragment));
}

static void write_osc_fragment(struct osc_writer *writer, const struct peer_fragment *fragment)
{
    field_write_int(writer, fragment->is_reliable ? IS_RELIABLE : 0);
    field_write_int(writer, fragment->sequence);
    field_write_int(writer, (int32_t)fragment->total_bytes);
    if (fragment->count > 1) {
        field_write_int(writer, fragment->count);
        field_write_int(writer, fragment->index);
    } else {
        field_write_nil(writer);
        field_write_nil(writer);
    }
    field_write_time(writer, fragment->due_time);
    field_write_metadata(writer, &fragment->part);
}

static size_t write_osc(const struct peer_packet *packet, uint8_t *bytes, size_t capacity)
{
    struct osc_writer writer;
    osc_write_begin(&writer, bytes, capacity, ADDRESSES[packet->verb], "");
    field_write_int(&writer, packet->group_id);
    field_write_int(&writer, packet->sender_id);
    for (int i = 0; i < time_count(packet->verb); i++) field_write_time(&writer, packet->times[i]);

    if (packet->verb == PEER_MESSAGE) {
        write_osc_fragment(&writer, &packet->fragment);
    } else if (packet->verb == PEER_ACK) {
        field_write_int(&writer, packet->ack.sequence);
        field_write_int(&writer, packet->ack.index);
    } else if (packet->tokens.sender) {
        field_write_long(&writer, packet->tokens.sender);
        field_write_long(&writer, packet->tokens.addressee);
    }
    return osc_write_end(&writer);
}

static void write_binary_fragment(struct byte_writer *writer, const struct peer_fragment *fragment)
{
    const uint32_t flags = (fragment->is_reliable ? IS_RELIABLE : 0U) |
                           (fragment->count > 1 ? IS_SPLIT : 0U) |
                           (fragment->due_time ? IS_TIMED : 0U);
    bytes_write_i32(writer, fragment->sequence);
    bytes_write_u32(writer, flags << 16 | (uint32_t)fragment->part.size);
    if (flags & IS_SPLIT) {
        bytes_write_u32(writer, (uint32_t)fragment->total_bytes);
        bytes_write_i32(writer, fragment->count);
        bytes_write_i32(writer, fragment->index);
    }
    if (flags & IS_TIMED) bytes_write_u64(writer, fragment->due_time);
    bytes_write_i32(writer, fragment->part.type);
    bytes_write(writer, fragment->part.bytes, fragment->part.size);
}

static size_t write_binary(const struct peer_packet *packet, uint8_t *bytes, size_t capacity)
{
    struct byte_writer writer = {.capacity = capacity};
    writer.start = bytes;
    const uint32_t group = (uint32_t)packet->group_id, sender = (uint32_t)packet->sender_id;
    const uint32_t command = packet->verb == PEER_ACK ? COMMAND_ACK : COMMAND_MESSAGE;
    const uint32_t head = (uint32_t)BINARY_PEER << 24 | command << 16;
    if (group <= UINT8_MAX && sender <= UINT8_MAX) {
        bytes_write_u32(&writer, head | group << 8 | sender);
    } else {
        bytes_write_u32(&writer, head | LONG << 16);
        bytes_write_u32(&writer, group);
        bytes_write_u32(&writer, sender);
    }
    if (packet->verb == PEER_ACK) {
        bytes_write_u32(&writer, 1);
        bytes_write_i32(&writer, packet->ack.sequence);
        bytes_write_i32(&writer, packet->ack.index);
    } else {
        write_binary_fragment(&writer, &packet->fragment);
    }
    return writer.failed ? 0 : writer.size;
}

size_t peer_packet_write(const struct peer_packet *packet, uint8_t *bytes, size_t capacity)
{
    return (packet->is_binary ? write_binary : write_osc)(packet, bytes, capacity);
}
