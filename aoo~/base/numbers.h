/* Small arithmetic that C leaves out. All of it is real-time safe. */
#pragma once

#include <math.h>
#include <stdint.h>

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define PI 3.14159265358979323846

static inline double clamp(double value, double least, double most)
{
    return value < least ? least : value > most ? most : value;
}

/* Unlike fmin() and fmax(), these compile to one instruction. */
static inline double lesser(double a, double b)
{
    return a < b ? a : b;
}

static inline double greater(double a, double b)
{
    return a > b ? a : b;
}

static inline int min_int(int a, int b)
{
    return a < b ? a : b;
}

static inline int max_int(int a, int b)
{
    return a > b ? a : b;
}

static inline int64_t min_int64(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t max_int64(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* Safe for any finite value. */
static inline int64_t floor_int64(double value)
{
    return (int64_t)floor(clamp(value, -4e18, 4e18));
}

/* Ascending. Unlike qsort(), it never allocates. */
static inline void sort_few(double *values, int count)
{
    for (int sorted = 1; sorted < count; sorted++) {
        const double value = values[sorted];
        int i = sorted;
        for (; i > 0 && values[i - 1] > value; i--) values[i] = values[i - 1];
        values[i] = value;
    }
}

/* SplitMix64: for salts and tokens, which must differ but need not be secret. */
static inline uint64_t random_next(uint64_t *state)
{
    uint64_t mixed = *state += 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebU;
    return mixed ^ mixed >> 31;
}

static inline int32_t random_int31(uint64_t *state)
{
    return (int32_t)(random_next(state) >> 33);
}
