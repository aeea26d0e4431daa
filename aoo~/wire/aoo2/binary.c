#include "wire/aoo2/binary.h"

#include "wire/bytes.h"

/* Fields of 8 and 16 bits are read and written as parts of a 32-bit word. */
static uint32_t word_of(uint32_t high, uint32_t low)
{
    return high << 16 | (low & UINT16_MAX);
}

static void read_data(struct byte_reader *reader, struct aoo2_data *data)
{
    struct fragment *fragment = &data->fragment;
    fragment->seq = bytes_read_i32(reader);
    const uint32_t head = bytes_read_u32(reader), flags = head >> 16 & UINT8_MAX;
    data->onset = (int32_t)(head >> 24);
    data->is_xrun = (flags & AOO2_IS_XRUN) != 0;
    fragment->size = head & UINT16_MAX;
    fragment->total_bytes = (int32_t)fragment->size;
    fragment->count = 1;
    if (flags & AOO2_IS_SPLIT) {
        fragment->total_bytes = bytes_read_i32(reader);
        const uint32_t place = bytes_read_u32(reader);
        fragment->count = (int32_t)(place >> 16);
        fragment->index = (int32_t)(place & UINT16_MAX);
    }
    if (flags & AOO2_HAS_SECTION) data->section_bytes = bytes_read_i32(reader);
    if (flags & AOO2_HAS_RATE) data->measured_rate_hz = bytes_read_f64(reader);
    if (flags & AOO2_HAS_STAMP) data->stamp = bytes_read_u64(reader);
    fragment->bytes = bytes_take(reader, fragment->size);
}

static void read_resend(struct byte_reader *reader, struct aoo2_parsed *parsed)
{
    for (int32_t left = bytes_read_i32(reader); left > 0 && !reader->failed; left--) {
        const int32_t seq = bytes_read_i32(reader);
        const uint32_t wanted = bytes_read_u32(reader);
        const int first = (int16_t)(wanted >> 16);
        if (first < 0) aoo2_add_item(parsed, seq, ALL_FRAGMENTS);
        for (int i = 0; first >= 0 && i < AOO2_MASK_FRAGMENTS; i++)
            if (wanted >> i & 1) aoo2_add_item(parsed, seq, first + i);
    }
}

enum wire_result aoo2_binary_parse(const uint8_t *bytes, size_t size, struct aoo2_parsed *parsed)
{
    struct aoo2_packet *packet = &parsed->packet;
    struct byte_reader reader = {bytes, size, false};
    const uint8_t *head = bytes_take(&reader, sizeof(uint32_t));
    if (!head) return WIRE_MALFORMED;
    packet->verb = head[0] == AOO2_TO_SINK ? AOO2_DATA : AOO2_RESEND;
    packet->to_id = head[1] ? bytes_read_i32(&reader) : head[2];
    packet->from_id = head[1] ? bytes_read_i32(&reader) : head[3];
    packet->stream = bytes_read_i32(&reader);
    if (packet->verb == AOO2_DATA)
        read_data(&reader, &packet->data);
    else
        read_resend(&reader, parsed);
    return reader.failed ? WIRE_MALFORMED : WIRE_OK;
}

static void write_data(struct byte_writer *writer, const struct aoo2_data *data)
{
    const struct fragment *fragment = &data->fragment;
    const uint32_t flags = (data->measured_rate_hz > 0 ? AOO2_HAS_RATE : 0) |
                           (fragment->count > 1 ? AOO2_IS_SPLIT : 0) |
                           (data->section_bytes > 0 ? AOO2_HAS_SECTION : 0) |
                           (data->is_xrun ? AOO2_IS_XRUN : 0) | (data->stamp ? AOO2_HAS_STAMP : 0);
    if (data->onset > UINT8_MAX || fragment->count > UINT16_MAX) writer->failed = true;
    bytes_write_i32(writer, fragment->seq);
    bytes_write_u32(writer, word_of((uint32_t)data->onset << 8 | flags, (uint32_t)fragment->size));
    if (flags & AOO2_IS_SPLIT) {
        bytes_write_i32(writer, fragment->total_bytes);
        bytes_write_u32(writer, word_of((uint32_t)fragment->count, (uint32_t)fragment->index));
    }
    if (flags & AOO2_HAS_SECTION) bytes_write_i32(writer, data->section_bytes);
    if (flags & AOO2_HAS_RATE) bytes_write_f64(writer, data->measured_rate_hz);
    if (flags & AOO2_HAS_STAMP) bytes_write_u64(writer, data->stamp);
    bytes_write(writer, fragment->bytes, fragment->size);
}

/* Returns the word that requests as many items from `*next` on as one bit mask can hold, and
 * advances `*next`. */
static uint32_t take_mask(const struct resend_message *resend, int *next)
{
    const struct resend_item first = resend->items[(*next)++];
    if (first.fragment == ALL_FRAGMENTS) return word_of(UINT16_MAX, 0);
    uint32_t mask = 1;
    for (; *next < resend->count && resend->items[*next].seq == first.seq; ++*next) {
        const int bit = resend->items[*next].fragment - first.fragment;
        if (bit < 0 || bit >= AOO2_MASK_FRAGMENTS) break;
        mask |= 1U << bit;
    }
    return word_of((uint32_t)first.fragment, mask);
}

static void write_resend(struct byte_writer *writer, const struct resend_message *resend)
{
    int32_t masks = 0;
    for (int next = 0; next < resend->count; masks++) take_mask(resend, &next);
    bytes_write_i32(writer, masks);
    for (int next = 0; next < resend->count;) {
        bytes_write_i32(writer, resend->items[next].seq);
        bytes_write_u32(writer, take_mask(resend, &next));
    }
}

size_t aoo2_binary_write(const struct aoo2_packet *packet, uint8_t *bytes, size_t capacity)
{
    struct byte_writer writer = {.capacity = capacity};
    writer.start = bytes;
    const bool is_data = packet->verb == AOO2_DATA;
    const uint32_t destination = (uint32_t)(is_data ? AOO2_TO_SINK : AOO2_TO_SOURCE) << 8;
    if (packet->to_id > UINT8_MAX || packet->from_id > UINT8_MAX) {
        bytes_write_u32(&writer, word_of(destination | AOO2_LONG_IDS, 0));
        bytes_write_i32(&writer, packet->to_id);
        bytes_write_i32(&writer, packet->from_id);
    } else {
        bytes_write_u32(&writer, word_of(destination,
                                         (uint32_t)packet->to_id << 8 | (uint32_t)packet->from_id));
    }
    bytes_write_i32(&writer, packet->stream);
    if (is_data)
        write_data(&writer, &packet->data);
    else
        write_resend(&writer, &packet->resend);
    return writer.failed ? 0 : writer.size;
}
