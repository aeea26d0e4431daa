#include "base/characters.h"

/* Without a byte order mark, the zero bytes around a first ASCII character show the encoding. */
struct characters characters_open(const void *bytes, size_t size)
{
    struct characters text = {.bytes = bytes, .size = size, .unit_bytes = 1};
    const uint8_t *b = bytes;
    if (size < 2) return text;

    text.is_big_endian = b[0] == 0 || (b[0] == 0xfe && b[1] == 0xff);
    if (text.is_big_endian || b[1] == 0 || (b[0] == 0xff && b[1] == 0xfe)) text.unit_bytes = 2;
    if (size >= 4 && text.unit_bytes == 2 && (text.is_big_endian ? b[0] | b[1] : b[2] | b[3]) == 0)
        text.unit_bytes = 4;
    return text;
}

/* A byte that begins no UTF-8 sequence is taken for Latin-1. */
static uint32_t take(struct characters *text)
{
    const uint8_t *b = text->bytes + text->at;
    const size_t left = text->size - text->at, unit = text->unit_bytes;
    uint32_t code = 0;
    for (size_t i = 0; i < unit; i++) code = code << 8 | b[text->is_big_endian ? i : unit - 1 - i];
    text->at += unit;
    if (unit > 1 || code < 0xc2 || code > 0xf4) return code;

    const size_t length = code < 0xe0 ? 2 : code < 0xf0 ? 3 : 4;
    uint32_t whole = code & 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if (i >= left || (b[i] & 0xc0) != 0x80) return code;
        whole = whole << 6 | (b[i] & 0x3fU);
    }
    text->at += length - 1;
    return whole;
}

bool characters_next_in_line(struct characters *text, uint32_t *code)
{
    while (!characters_have_ended(text)) {
        *code = take(text);
        struct characters ahead = *text;
        if (*code == '\r' && !characters_have_ended(text) && take(&ahead) == '\n') *text = ahead;
        switch (*code) {
        case '\r':
        case '\n': return false;
        case 0x1a:   /* DOS's end of file */
        case 0x200b: /* zero-width space */
        case 0xfeff: /* byte order mark */ continue;
        case 0xa0:   /* no-break space */
        case 0x202f: /* the narrow one */
        case 0x3000: *code = ' '; return true;
        default: return true;
        }
    }
    return false;
}
