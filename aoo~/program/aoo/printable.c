#include "program/aoo/printable.h"

#include <stdio.h>
#include <string.h>

static bool is_control(uint32_t code)
{
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

size_t printable_length(const char *text)
{
    static const uint32_t LEAST[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *bytes = (const uint8_t *)text;
    if (bytes[0] < 0x80) return is_control(bytes[0]) ? 0 : 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8) return 0;

    const size_t length = 2U + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    uint32_t code = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80) return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    const bool is_surrogate = code >= 0xd800 && code < 0xe000;
    return code < LEAST[length] || code > 0x10ffff || is_surrogate || is_control(code) ? 0 : length;
}

void printable_clean(char *text)
{
    while (*text) {
        const size_t length = printable_length(text);
        if (length == 0) *text++ = '?';
        text += length;
    }
}

struct printed printable_address(const aoot_endpoint *endpoint)
{
    struct printed out;
    const char *host = endpoint->host ? endpoint->host : "";
    if (endpoint->user)
        snprintf(out.text, sizeof out.text, "%s@%s", endpoint->user, endpoint->group);
    else if (strchr(host, ':'))
        snprintf(out.text, sizeof out.text, "[%s]:%d", host, (int)endpoint->port);
    else
        snprintf(out.text, sizeof out.text, "%s:%d", host, (int)endpoint->port);
    printable_clean(out.text);
    return out;
}

struct printed printable_endpoint(const aoot_endpoint *endpoint)
{
    struct printed out = printable_address(endpoint);
    const size_t length = strlen(out.text);
    if (endpoint->id == AOOT_ANY_ID)
        snprintf(out.text + length, sizeof out.text - length, "/*");
    else
        snprintf(out.text + length, sizeof out.text - length, "/%d", (int)endpoint->id);
    return out;
}

struct printed printable_duration(double seconds)
{
    struct printed out;
    const long whole = seconds > 0 && seconds < 1e9 ? (long)seconds : 0;
    if (whole >= 3600)
        snprintf(out.text, sizeof out.text, "%ld:%02ld:%02ld", whole / 3600, whole / 60 % 60,
                 whole % 60);
    else
        snprintf(out.text, sizeof out.text, "%ld:%02ld", whole / 60, whole % 60);
    return out;
}
