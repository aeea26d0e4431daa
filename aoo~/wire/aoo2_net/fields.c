#include "wire/aoo2_net/fields.h"

#include "base/address_text.h"

static bool accept_tag(struct osc_reader *reader, char tag)
{
    if (!osc_read_ok(reader) || reader->tags[0] != tag) return false;
    reader->tags++;
    return true;
}

bool field_accept_nil(struct osc_reader *reader)
{
    return accept_tag(reader, 'N');
}

uint64_t field_read_time(struct osc_reader *reader)
{
    if (field_accept_nil(reader)) return 0;
    if (!accept_tag(reader, 't')) reader->bytes.failed = true;
    return bytes_read_u64(&reader->bytes);
}

struct typed_data field_read_metadata(struct osc_reader *reader)
{
    struct typed_data metadata = {0};
    if (!field_accept_nil(reader)) metadata.type = osc_read_int32(reader);
    if (!field_accept_nil(reader)) metadata.bytes = osc_read_blob(reader, &metadata.size);
    return metadata;
}

bool field_read_address(struct osc_reader *reader, struct address *address)
{
    const bool is_ip = address_parse(osc_read_string(reader), address);
    const int32_t port = osc_read_int32(reader);
    address->port = (uint16_t)port;
    return is_ip && port == address->port && address_is_one_host(address);
}

/* Appends a type tag. If the tags then need another word, the arguments are moved to make room. */
static struct osc_writer *expect(struct osc_writer *writer, char tag)
{
    struct byte_writer *bytes = &writer->bytes;
    if (bytes->failed) return writer;
    const size_t end = (size_t)((const uint8_t *)writer->tags - bytes->start);
    if ((end + 1) % OSC_ALIGNMENT == 0) {
        const size_t argument_bytes = bytes->size - (end + 1);
        if (!bytes_reserve(bytes, OSC_ALIGNMENT)) return writer;
        memmove(bytes->start + end + 1 + OSC_ALIGNMENT, bytes->start + end + 1, argument_bytes);
        memset(bytes->start + end + 1, 0, OSC_ALIGNMENT);
    }
    bytes->start[end] = (uint8_t)tag;
    return writer;
}

static void write_bare_tag(struct osc_writer *writer, char tag)
{
    if (!expect(writer, tag)->bytes.failed) writer->tags++;
}

void field_write_nil(struct osc_writer *writer)
{
    write_bare_tag(writer, 'N');
}

void field_write_int(struct osc_writer *writer, int32_t value)
{
    osc_write_int32(expect(writer, 'i'), value);
}

void field_write_long(struct osc_writer *writer, uint64_t value)
{
    osc_write_int64(expect(writer, 'h'), (int64_t)value);
}

void field_write_float(struct osc_writer *writer, float value)
{
    osc_write_float(expect(writer, 'f'), value);
}

void field_write_double(struct osc_writer *writer, double value)
{
    osc_write_double(expect(writer, 'd'), value);
}

void field_write_text(struct osc_writer *writer, const char *text)
{
    osc_write_string(expect(writer, 's'), text);
}

void field_write_blob(struct osc_writer *writer, const uint8_t *bytes, size_t size)
{
    osc_write_blob(expect(writer, 'b'), bytes, size);
}

void field_write_time(struct osc_writer *writer, uint64_t time)
{
    write_bare_tag(writer, time ? 't' : 'N');
    if (time) bytes_write_u64(&writer->bytes, time);
}

void field_write_metadata(struct osc_writer *writer, const struct typed_data *metadata)
{
    if (metadata && metadata->size > 0) {
        field_write_int(writer, metadata->type);
        field_write_blob(writer, metadata->bytes, metadata->size);
    } else {
        field_write_nil(writer);
        field_write_nil(writer);
    }
}

void field_write_address(struct osc_writer *writer, const struct address *address)
{
    struct address unscoped = *address;
    unscoped.scope = 0;
    char host[HOST_TEXT_BYTES];
    address_host_text(&unscoped, host);
    field_write_text(writer, host);
    field_write_int(writer, address->port);
}
