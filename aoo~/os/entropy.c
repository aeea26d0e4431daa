#include "os/platform.h"

#include "os/entropy.h"

#include "os/clock.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <unistd.h>

/* Differs between calls, processes and boots, which is the most that we need. */
static uint64_t fallback_seed(void)
{
    static atomic_uint calls;
    const uint64_t wall_ns = (uint64_t)(clock_wall_seconds() * 1e9);
    const uint64_t call = (uint64_t)getpid() << 32 | atomic_fetch_add(&calls, 1);
    return wall_ns ^ call * 0x9e3779b97f4a7c15U;
}

uint64_t entropy_seed(void)
{
    const int device = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
    if (device < 0) return fallback_seed();
    uint64_t seed = 0;
    const bool is_whole = read(device, &seed, sizeof seed) == sizeof seed;
    close(device);
    return is_whole ? seed : fallback_seed();
}
