/* MD5 (RFC 1321). It is not secure, and is here only because AOO 2.0 sends passwords as MD5
 * hashes. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { MD5_BYTES = 16 };

void md5(const void *bytes, size_t size, uint8_t digest[MD5_BYTES]);
