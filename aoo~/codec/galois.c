#include "codec/galois.h"

enum { POLYNOMIAL = 0x11d, NIBBLES = 16 };

static uint8_t times_x(uint8_t a)
{
    return (uint8_t)(a << 1 ^ (a >> 7) * POLYNOMIAL);
}

uint8_t galois_multiply(uint8_t a, uint8_t b)
{
    uint8_t product = 0;
    for (; b; b >>= 1, a = times_x(a))
        if (b & 1) product ^= a;
    return product;
}

/* a^254, since a^255 is 1. */
uint8_t galois_inverse(uint8_t a)
{
    uint8_t product = 1;
    for (int i = 0; i < 7; i++) {
        a = galois_multiply(a, a);
        product = galois_multiply(product, a);
    }
    return product;
}

/* A product is the sum of those of the two nibbles, and a table of 16 fits one vector register. */
struct products {
    uint8_t low[NIBBLES], high[NIBBLES];
};

/* Fills the table with the multiples of `factor`. Returns 16 times `factor`, for the high nibble's
 * table. */
static uint8_t fill(uint8_t table[NIBBLES], uint8_t factor)
{
    table[0] = 0;
    for (int i = 1; i < NIBBLES; i++) table[i] = times_x(table[i / 2]) ^ (i % 2 ? factor : 0);
    return times_x(table[NIBBLES / 2]);
}

/* Each version of add_vectors() returns how many bytes it has processed. */
#if defined(__x86_64__) || defined(__i386__)
#include <tmmintrin.h>

__attribute__((target("ssse3"))) static size_t
add_with_ssse3(uint8_t *to, const uint8_t *from, const struct products *products, size_t size)
{
    const __m128i low = _mm_loadu_si128((const __m128i *)products->low);
    const __m128i high = _mm_loadu_si128((const __m128i *)products->high);
    const __m128i mask = _mm_set1_epi8(NIBBLES - 1);
    size_t done = 0;
    for (; done + sizeof low <= size; done += sizeof low) {
        const __m128i bytes = _mm_loadu_si128((const __m128i *)(from + done));
        const __m128i product =
            _mm_xor_si128(_mm_shuffle_epi8(low, _mm_and_si128(bytes, mask)),
                          _mm_shuffle_epi8(high, _mm_and_si128(_mm_srli_epi16(bytes, 4), mask)));
        __m128i *place = (__m128i *)(to + done);
        _mm_storeu_si128(place, _mm_xor_si128(_mm_loadu_si128(place), product));
    }
    return done;
}

static size_t add_vectors(uint8_t *to, const uint8_t *from, const struct products *products,
                          size_t size)
{
    return __builtin_cpu_supports("ssse3") ? add_with_ssse3(to, from, products, size) : 0;
}

#elif defined(__aarch64__)
#include <arm_neon.h>

static size_t add_vectors(uint8_t *to, const uint8_t *from, const struct products *products,
                          size_t size)
{
    const uint8x16_t low = vld1q_u8(products->low), high = vld1q_u8(products->high);
    size_t done = 0;
    for (; done + sizeof low <= size; done += sizeof low) {
        const uint8x16_t bytes = vld1q_u8(from + done);
        const uint8x16_t product =
            veorq_u8(vqtbl1q_u8(low, vandq_u8(bytes, vdupq_n_u8(NIBBLES - 1))),
                     vqtbl1q_u8(high, vshrq_n_u8(bytes, 4)));
        vst1q_u8(to + done, veorq_u8(vld1q_u8(to + done), product));
    }
    return done;
}

#else
#define add_vectors(to, from, products, size) 0
#endif

void galois_add_multiple(uint8_t *to, const uint8_t *from, uint8_t factor, size_t size)
{
    struct products products;
    fill(products.high, fill(products.low, factor));
    for (size_t i = add_vectors(to, from, &products, size); i < size; i++)
        to[i] ^= products.low[from[i] % NIBBLES] ^ products.high[from[i] / NIBBLES];
}
