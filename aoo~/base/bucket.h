/* A token bucket, which limits how often something may happen. For one thread at a time. */
#pragma once

#include "base/numbers.h"

#include <stdbool.h>

/* Begins as all zeros, which is full. */
struct bucket {
    double spent, at;
};

/* Takes one token, or returns false if there is none. The bucket holds `burst` tokens, and refills
 * at `per_second`. `now` is in seconds. */
static inline bool bucket_take(struct bucket *bucket, double now, double per_second, double burst)
{
    bucket->spent = greater(bucket->spent - greater(now - bucket->at, 0) * per_second, 0);
    bucket->at = now;
    if (bucket->spent + 1 > burst) return false;
    bucket->spent++;
    return true;
}
