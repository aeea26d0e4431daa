/* The current time. The core reads no clock, so its callers pass this in, on any thread. */
#pragma once

struct instant {
    double seconds;     /* on the monotonic clock, which places all audio */
    double wall_offset; /* add it for seconds since 1970; it may jump */
};
