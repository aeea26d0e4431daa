/* Compares a password hash from a client with a stored one, in a time that does not reveal how much
 * of it was right. */
#pragma once

#include "wire/aoo2_net/control.h"

#include <string.h>

static inline bool password_matches(const char stored[PASSWORD_HASH_BYTES], const char *given)
{
    const size_t length = strlen(stored);
    if (strlen(given) != length) return false;
    int difference = 0;
    for (size_t i = 0; i < length; i++) difference |= stored[i] ^ given[i];
    return difference == 0;
}
