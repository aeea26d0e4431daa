/* Decodes a text file as editors save it: UTF-8, UTF-16, UTF-32 or Latin-1, with any kind of line
 * end. It reads from memory, for any thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct characters {
    const uint8_t *bytes;
    size_t size, at;
    size_t unit_bytes; /* 1, 2 or 4 */
    bool is_big_endian;
};

struct characters characters_open(const void *bytes, size_t size);

static inline bool characters_have_ended(const struct characters *text)
{
    return text->size - text->at < text->unit_bytes;
}

/* Takes the next code point, which may be invalid. False at the end of a line or of the text.
 * Unusual spaces are given as plain ones, and invisible characters, such as a byte order mark, are
 * skipped. */
bool characters_next_in_line(struct characters *text, uint32_t *code);
