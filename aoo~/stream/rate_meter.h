/* Measures the bit rate to or from a far end, over the last whole second or so. For the network
 * thread. */
#pragma once

#include <stddef.h>

enum { BYTES_PER_KBIT = 125 };

/* Begins as all zeros. */
struct rate_meter {
    double since, bytes, kbits;
};

static inline double rate_meter_kbits(struct rate_meter *meter, double now)
{
    const double elapsed = now - meter->since;
    if (elapsed >= 1) *meter = (struct rate_meter){now, 0, meter->bytes / BYTES_PER_KBIT / elapsed};
    return meter->kbits;
}

static inline void rate_meter_count(struct rate_meter *meter, size_t bytes, double now)
{
    rate_meter_kbits(meter, now);
    meter->bytes += (double)bytes;
}
