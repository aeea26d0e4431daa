/* Arithmetic in GF(256), modulo x^8 + x^4 + x^3 + x^2 + 1, for the repair packets of forward error
 * correction. Stateless; any thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

uint8_t galois_multiply(uint8_t a, uint8_t b);

/* `a` must not be 0. */
uint8_t galois_inverse(uint8_t a);

/* to += factor * from, byte by byte. The two may be the same, but must not overlap otherwise. */
void galois_add_multiple(uint8_t *to, const uint8_t *from, uint8_t factor, size_t size);

static inline void galois_scale(uint8_t *bytes, uint8_t factor, size_t size)
{
    galois_add_multiple(bytes, bytes, factor ^ 1, size);
}

/* Returns the next coefficient of a repair packet, which is never 0. `state` begins as the packet's
 * key. This linear congruential generator is part of the protocol. */
static inline uint8_t galois_next_factor(uint32_t *state)
{
    *state = *state * 1664525U + 1013904223U;
    return (uint8_t)(1 + (*state >> 16) % 255);
}
