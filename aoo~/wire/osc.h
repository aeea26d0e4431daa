/* Reads and writes one OSC 1.0 message in place, for all OSC dialects. It never allocates, and any
 * thread may use it.
 *
 * Failure is sticky: once an argument has the wrong type or does not fit, reads give 0, "" or an
 * empty blob, and writes do nothing. So a caller checks once, when it is done. */
#pragma once

#include "wire/bytes.h"

enum { OSC_ALIGNMENT = 4 };

struct osc_reader {
    const char *address; /* "" if the packet does not begin with one */
    const char *tags;    /* of the arguments not yet read */
    struct byte_reader bytes;
};

struct osc_writer {
    const char *tags; /* of the arguments not yet written */
    struct byte_writer bytes;
};

/* The room that `size` bytes take. A string's size counts its terminator. */
static inline size_t osc_padded(size_t size)
{
    return (size + OSC_ALIGNMENT - 1) / OSC_ALIGNMENT * OSC_ALIGNMENT;
}

/* Reads the address and the type tags. Strings and blobs point into the packet. Whatever follows
 * the last argument that is asked for is never looked at. */
void osc_read_begin(struct osc_reader *reader, const uint8_t *packet, size_t size);

int32_t osc_read_int32(struct osc_reader *reader);                     /* i */
int64_t osc_read_int64(struct osc_reader *reader);                     /* h */
float osc_read_float(struct osc_reader *reader);                       /* f */
double osc_read_double(struct osc_reader *reader);                     /* d */
const char *osc_read_string(struct osc_reader *reader);                /* s */
const uint8_t *osc_read_blob(struct osc_reader *reader, size_t *size); /* b */

static inline bool osc_read_ok(const struct osc_reader *reader)
{
    return !reader->bytes.failed;
}

/* Whether nothing has failed, and the next arguments have these types. */
bool osc_read_has(const struct osc_reader *reader, const char *tags);

/* Whether nothing has failed, and no argument is left. */
static inline bool osc_read_done(const struct osc_reader *reader)
{
    return osc_read_ok(reader) && reader->tags[0] == '\0';
}

/* Writes the address and the type tags, which are given without their comma. */
void osc_write_begin(struct osc_writer *writer, uint8_t *packet, size_t capacity,
                     const char *address, const char *tags);

/* Adds `tags` to the type tags `count` times, for a list or optional arguments at the end of the
 * message. Call it before the first argument is written. */
void osc_write_more_tags(struct osc_writer *writer, const char *tags, int count);

void osc_write_int32(struct osc_writer *writer, int32_t value);
void osc_write_int64(struct osc_writer *writer, int64_t value);
void osc_write_float(struct osc_writer *writer, float value);
void osc_write_double(struct osc_writer *writer, double value);
void osc_write_string(struct osc_writer *writer, const char *text);
void osc_write_blob(struct osc_writer *writer, const uint8_t *bytes, size_t size);

/* A blob of unknown size: write its content to `writer->bytes` between these two, and hand what the
 * first returns to the second. */
size_t osc_write_blob_begin(struct osc_writer *writer);
void osc_write_blob_end(struct osc_writer *writer, size_t begin);

/* The size of the message, or 0 if it does not fit or its arguments do not match its tags. */
size_t osc_write_end(const struct osc_writer *writer);

/* Reads a decimal number in an address, and returns what follows it. A number that exceeds
 * INT32_MAX gives some value above INT32_MAX, without overflow. */
const char *osc_read_digits(const char *text, int64_t *number);
