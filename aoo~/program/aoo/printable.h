/* Text as it may be shown, for any thread. */
#pragma once

#include "aoo_tilde.h"

/* The length of the UTF-8 character that `text` begins with, or 0 if that is malformed, a control
 * character or the end. Characters that break a line or turn its direction count as controls. */
size_t printable_length(const char *text);

/* Replaces each byte that is not part of a printable character by '?'. */
void printable_clean(char *text);

/* Returned by value, so that `printable_endpoint(&e).text` can be an argument. */
struct printed {
    char text[2 * AOOT_MAX_NAME_BYTES + 32];
};

/* As on the command line: host:port/id, [IPv6]:port/id or user@group/id. */
struct printed printable_endpoint(const aoot_endpoint *endpoint);

/* The same without the id. */
struct printed printable_address(const aoot_endpoint *endpoint);

/* m:ss, or h:mm:ss. */
struct printed printable_duration(double seconds);
