#include "os/platform.h"

#include "os/clock.h"

/* Three clock readings that take longer than this were probably interrupted, and are repeated. */
static const double UNDISTURBED_SECONDS = 20e-6;

/* Few, since the audio thread calls this. */
enum { OFFSET_TRIES = 3 };

double clock_wall_offset(void)
{
    /* Being preempted between the two clocks would pass for a jump of the wall clock. */
    for (int tries = 1;; tries++) {
        const double before = clock_seconds();
        const double wall = clock_wall_seconds();
        const double after = clock_seconds();
        if (after - before < UNDISTURBED_SECONDS || tries == OFFSET_TRIES)
            return wall - (before + after) / 2;
    }
}
