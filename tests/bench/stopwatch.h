/* The real time, for differences. */
#pragma once

#include <time.h>

static inline double stopwatch_seconds(void)
{
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)(now.tv_sec % 86400) + 1e-9 * (double)now.tv_nsec;
}
