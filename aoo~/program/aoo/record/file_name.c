#include "program/aoo/record/file_name.h"

#include "program/aoo/printable.h"

#include <ctype.h>
#include <string.h>

/* In these, # is any digit. */
static const char *const DEVICES[] = {"CON", "PRN", "AUX", "NUL", "COM#", "LPT#", NULL};

static bool is_device(const char *text, const char *device)
{
    for (; *device; text++, device++) {
        const unsigned char byte = (unsigned char)*text;
        if (*device == '#' ? !isdigit(byte) : toupper(byte) != *device) return false;
    }
    text += strspn(text, " ");
    return *text == '\0' || *text == '.';
}

void file_name_from(const char *text, char name[FILE_NAME_BYTES])
{
    bool needs_prefix = !*text;
    for (const char *const *device = DEVICES; *device; device++)
        needs_prefix |= is_device(text, *device);
    size_t size = 0;
    if (needs_prefix) name[size++] = '_';
    for (size_t length; *text; text += length) {
        length = printable_length(text);
        const bool is_kept =
            length > 1 ||
            (length == 1 && (isalnum((unsigned char)*text) || (size > 0 && strchr(" -.", *text))));
        if (length == 0) length = 1;
        if (size + length >= FILE_NAME_BYTES) break;
        memcpy(name + size, is_kept ? text : "_", length);
        size += length;
    }
    name[size] = '\0';
}
