/* Cursors that read and write big-endian bytes, for all parsers and writers in wire/. They keep no
 * other state, so any thread may use them.
 *
 * Failure is sticky: after one step past the end, every read gives zero and every write does
 * nothing. So a caller checks `failed` once, when it is done. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct byte_reader {
    const uint8_t *at;
    size_t left;
    bool failed;
};

struct byte_writer {
    uint8_t *start;
    size_t capacity;
    size_t size;
    bool failed;
};

/* Steps over `size` bytes and returns where they are, or NULL. */
static inline const uint8_t *bytes_take(struct byte_reader *reader, size_t size)
{
    if (size > reader->left) reader->failed = true;
    if (reader->failed) return NULL;
    const uint8_t *bytes = reader->at;
    reader->at += size;
    reader->left -= size;
    return bytes;
}

static inline uint32_t bytes_read_u32(struct byte_reader *reader)
{
    const uint8_t *b = bytes_take(reader, sizeof(uint32_t));
    return b ? (uint32_t)b[0] << 24 | (uint32_t)b[1] << 16 | (uint32_t)b[2] << 8 | b[3] : 0;
}

static inline int32_t bytes_read_i32(struct byte_reader *reader)
{
    return (int32_t)bytes_read_u32(reader);
}

static inline uint64_t bytes_read_u64(struct byte_reader *reader)
{
    const uint64_t high = bytes_read_u32(reader);
    const uint64_t low = bytes_read_u32(reader);
    return reader->failed ? 0 : high << 32 | low;
}

static inline float bytes_read_f32(struct byte_reader *reader)
{
    const uint32_t bits = bytes_read_u32(reader);
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline double bytes_read_f64(struct byte_reader *reader)
{
    const uint64_t bits = bytes_read_u64(reader);
    double value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Steps over `size` bytes for the caller to fill and returns where they are, or NULL. */
static inline uint8_t *bytes_reserve(struct byte_writer *writer, size_t size)
{
    if (size > writer->capacity - writer->size) writer->failed = true;
    if (writer->failed) return NULL;
    uint8_t *bytes = writer->start + writer->size;
    writer->size += size;
    return bytes;
}

/* `bytes` may be NULL if `size` is 0. */
static inline void bytes_write(struct byte_writer *writer, const void *bytes, size_t size)
{
    uint8_t *to = bytes_reserve(writer, size);
    if (to && size > 0) memcpy(to, bytes, size);
}

static inline void bytes_write_u32(struct byte_writer *writer, uint32_t value)
{
    uint8_t *to = bytes_reserve(writer, sizeof value);
    if (!to) return;
    to[0] = (uint8_t)(value >> 24);
    to[1] = (uint8_t)(value >> 16);
    to[2] = (uint8_t)(value >> 8);
    to[3] = (uint8_t)value;
}

static inline void bytes_write_i32(struct byte_writer *writer, int32_t value)
{
    bytes_write_u32(writer, (uint32_t)value);
}

static inline void bytes_write_u64(struct byte_writer *writer, uint64_t value)
{
    bytes_write_u32(writer, (uint32_t)(value >> 32));
    bytes_write_u32(writer, (uint32_t)value);
}

static inline void bytes_write_f32(struct byte_writer *writer, float value)
{
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    bytes_write_u32(writer, bits);
}

static inline void bytes_write_f64(struct byte_writer *writer, double value)
{
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    bytes_write_u64(writer, bits);
}
