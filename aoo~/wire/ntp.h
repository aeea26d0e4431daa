/* Converts between seconds and NTP timestamps, which are also OSC's time tags: 32.32 bits of
 * seconds since 1900. Stateless; any thread. */
#pragma once

#include "base/numbers.h"

#define NTP_1970_SECONDS 2208988800.0

/* Seconds since 1970. The stamp's seconds wrap in 2036; the years 1968 to 2104 are meant. */
static inline double ntp_to_wall(uint64_t stamp)
{
    const double era = stamp >> 63 ? 0 : 0x1p32;
    return (double)(stamp >> 32) + era - NTP_1970_SECONDS + (double)(uint32_t)stamp * 0x1p-32;
}

static inline uint64_t ntp_from_wall(double seconds)
{
    const double whole = floor(seconds);
    return ((uint64_t)floor_int64(whole + NTP_1970_SECONDS) << 32) +
           (uint64_t)((seconds - whole) * 0x1p32);
}
