#include "wire/osc.h"

static const char *take_string(struct byte_reader *bytes)
{
    const uint8_t *end = bytes->left > 0 ? memchr(bytes->at, '\0', bytes->left) : NULL;
    const size_t size = end ? osc_padded((size_t)(end - bytes->at) + 1) : SIZE_MAX;
    const uint8_t *text = bytes_take(bytes, size);
    return text ? (const char *)text : "";
}

void osc_read_begin(struct osc_reader *reader, const uint8_t *packet, size_t size)
{
    reader->bytes = (struct byte_reader){packet, size, size == 0 || packet[0] != '/'};
    reader->address = take_string(&reader->bytes);
    const char *tags = take_string(&reader->bytes);
    if (tags[0] != ',') reader->bytes.failed = true;
    reader->tags = reader->bytes.failed ? "" : tags + 1;
}

/* The cursor to read the next argument from; it has failed unless the argument has this type. */
static struct byte_reader *read_tag(struct osc_reader *reader, char tag)
{
    if (reader->tags[0] == tag)
        reader->tags++;
    else
        reader->bytes.failed = true;
    return &reader->bytes;
}

int32_t osc_read_int32(struct osc_reader *reader)
{
    return bytes_read_i32(read_tag(reader, 'i'));
}

int64_t osc_read_int64(struct osc_reader *reader)
{
    return (int64_t)bytes_read_u64(read_tag(reader, 'h'));
}

float osc_read_float(struct osc_reader *reader)
{
    return bytes_read_f32(read_tag(reader, 'f'));
}

double osc_read_double(struct osc_reader *reader)
{
    return bytes_read_f64(read_tag(reader, 'd'));
}

const char *osc_read_string(struct osc_reader *reader)
{
    return take_string(read_tag(reader, 's'));
}

const uint8_t *osc_read_blob(struct osc_reader *reader, size_t *size)
{
    struct byte_reader *bytes = read_tag(reader, 'b');
    const size_t length = bytes_read_u32(bytes);
    const uint8_t *content = bytes_take(bytes, length);
    bytes_take(bytes, osc_padded(length) - length);
    *size = bytes->failed ? 0 : length;
    return bytes->failed ? NULL : content;
}

bool osc_read_has(const struct osc_reader *reader, const char *tags)
{
    return osc_read_ok(reader) && strncmp(reader->tags, tags, strlen(tags)) == 0;
}

static void pad(struct byte_writer *bytes)
{
    const size_t size = osc_padded(bytes->size) - bytes->size;
    uint8_t *padding = bytes_reserve(bytes, size);
    if (padding && size > 0) memset(padding, 0, size);
}

static void put_string(struct byte_writer *bytes, const char *text)
{
    bytes_write(bytes, text, strlen(text) + 1);
    pad(bytes);
}

void osc_write_begin(struct osc_writer *writer, uint8_t *packet, size_t capacity,
                     const char *address, const char *tags)
{
    struct byte_writer bytes = {.capacity = capacity};
    bytes.start = packet;
    put_string(&bytes, address);
    bytes_write(&bytes, ",", 1);
    const size_t tags_offset = bytes.size;
    put_string(&bytes, tags);
    writer->tags = bytes.failed ? "" : (const char *)packet + tags_offset;
    writer->bytes = bytes;
}

void osc_write_more_tags(struct osc_writer *writer, const char *tags, int count)
{
    struct byte_writer *bytes = &writer->bytes;
    if (bytes->failed) return;
    bytes->size = (size_t)((const uint8_t *)writer->tags - bytes->start) + strlen(writer->tags);
    for (int i = 0; i < count; i++) bytes_write(bytes, tags, strlen(tags));
    put_string(bytes, "");
    if (bytes->failed) writer->tags = "";
}

/* The cursor to write the next argument to; it has failed unless the argument has this type. */
static struct byte_writer *write_tag(struct osc_writer *writer, char tag)
{
    if (writer->tags[0] == tag)
        writer->tags++;
    else
        writer->bytes.failed = true;
    return &writer->bytes;
}

void osc_write_int32(struct osc_writer *writer, int32_t value)
{
    bytes_write_i32(write_tag(writer, 'i'), value);
}

void osc_write_int64(struct osc_writer *writer, int64_t value)
{
    bytes_write_u64(write_tag(writer, 'h'), (uint64_t)value);
}

void osc_write_float(struct osc_writer *writer, float value)
{
    bytes_write_f32(write_tag(writer, 'f'), value);
}

void osc_write_double(struct osc_writer *writer, double value)
{
    bytes_write_f64(write_tag(writer, 'd'), value);
}

void osc_write_string(struct osc_writer *writer, const char *text)
{
    put_string(write_tag(writer, 's'), text);
}

void osc_write_blob(struct osc_writer *writer, const uint8_t *bytes, size_t size)
{
    bytes_write_u32(write_tag(writer, 'b'), (uint32_t)size);
    bytes_write(&writer->bytes, bytes, size);
    pad(&writer->bytes);
}

size_t osc_write_blob_begin(struct osc_writer *writer)
{
    bytes_write_u32(write_tag(writer, 'b'), 0);
    return writer->bytes.size;
}

void osc_write_blob_end(struct osc_writer *writer, size_t begin)
{
    struct byte_writer *bytes = &writer->bytes;
    if (bytes->failed) return;
    struct byte_writer length = {bytes->start, begin, begin - sizeof(uint32_t), false};
    bytes_write_u32(&length, (uint32_t)(bytes->size - begin));
    pad(bytes);
}

size_t osc_write_end(const struct osc_writer *writer)
{
    return writer->bytes.failed || writer->tags[0] != '\0' ? 0 : writer->bytes.size;
}

const char *osc_read_digits(const char *text, int64_t *number)
{
    for (*number = 0; *text >= '0' && *text <= '9'; text++)
        if (*number <= INT32_MAX) *number = *number * 10 + (*text - '0');
    return text;
}
