#include "wire/rtp/text.h"

#include "base/address_text.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct text_view text_of(const char *string)
{
    return (struct text_view){string, strlen(string)};
}

static bool is_among(char c, const char *characters)
{
    return c && strchr(characters, c);
}

static struct text_view after(struct text_view text, size_t size)
{
    return size == 0 ? text : (struct text_view){text.at + size, text.size - size};
}

static struct text_view trim(struct text_view text)
{
    while (text.size > 0 && is_among(*text.at, " \t\r\n")) text = after(text, 1);
    while (text.size > 0 && is_among(text.at[text.size - 1], " \t\r\n")) text.size--;
    return text;
}

struct text_view text_cut(struct text_view *text, const char *separators)
{
    const struct text_view whole = trim(*text);
    size_t size = 0;
    while (size < whole.size && !is_among(whole.at[size], separators)) size++;
    *text = trim(after(whole, size < whole.size ? size + 1 : size));
    return trim((struct text_view){whole.at, size});
}

/* The C library's would follow the locale. */
static int lower(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

bool text_accept(struct text_view *text, const char *prefix)
{
    size_t size = 0;
    for (; prefix[size]; size++)
        if (size == text->size || lower(text->at[size]) != lower(prefix[size])) return false;
    *text = after(*text, size);
    return true;
}

bool text_is(struct text_view text, const char *word)
{
    return text_accept(&text, word) && text.size == 0;
}

int text_number(struct text_view text, int most)
{
    int64_t number = 0;
    for (size_t i = 0; i < text.size; i++) {
        number = 10 * number + text.at[i] - '0';
        if (text.at[i] < '0' || text.at[i] > '9' || number > most) return -1;
    }
    return text.size > 0 ? (int)number : -1;
}

bool text_address(struct text_view text, struct address *address)
{
    char host[HOST_TEXT_BYTES];
    struct address parsed;
    if (!text_copy(text, host, sizeof host) || !address_parse(host, &parsed)) return false;
    parsed.is_group = address_is_multicast(&parsed);
    *address = parsed;
    return true;
}

bool text_copy(struct text_view text, char *string, size_t capacity)
{
    size_t size = text.size < capacity ? text.size : capacity - 1;
    while (size > 0 && size < text.size && (text.at[size] & 0xc0) == 0x80) size--; /* UTF-8 */
    for (size_t i = 0; i < size; i++)
        string[i] = (char)((uint8_t)text.at[i] < ' ' || text.at[i] == 0x7f ? '?' : text.at[i]);
    string[size] = '\0';
    return size == text.size;
}

void text_buffer_printf(struct text_buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const size_t room = sizeof buffer->text - buffer->size;
    const int size = vsnprintf(buffer->text + buffer->size, room, format, arguments);
    va_end(arguments);
    if (size > 0 && (size_t)size < room) buffer->size += (size_t)size;
    buffer->text[buffer->size] = '\0';
}
