#include "program/aoo/file/pacer.h"

#include "aoo_tilde.h"
#include "os/clock.h"

enum { BLOCK_FRAMES = 64, BLOCKS_FOR_HZ = 12000 };

/* Not all at once, which would flood the network, or outrun the port's thread. */
static const double CATCH_UP_SPEED = 4;

int pacer_period_frames(int rate_hz)
{
    return BLOCK_FRAMES * ((rate_hz + BLOCKS_FOR_HZ - 1) / BLOCKS_FOR_HZ);
}

struct pacer pacer_begin(int rate_hz)
{
    return (struct pacer){aoot_steady_seconds(), (double)pacer_period_frames(rate_hz) / rate_hz, 0};
}

static double due_seconds(const struct pacer *pacer)
{
    return pacer->start_seconds + (double)pacer->periods * pacer->period_seconds;
}

double pacer_wait(struct pacer *pacer)
{
    pacer->periods++;
    const double due = due_seconds(pacer);
    double left = due - aoot_steady_seconds();
    if (left < -pacer->period_seconds) clock_sleep(pacer->period_seconds / CATCH_UP_SPEED);
    while (left > 0) {
        clock_sleep(left + 1e-6);
        left = due - aoot_steady_seconds();
    }
    return due;
}

double pacer_behind_seconds(const struct pacer *pacer)
{
    return aoot_steady_seconds() - due_seconds(pacer);
}

bool pacer_is_far_behind(const struct pacer *pacer)
{
    return pacer_behind_seconds(pacer) > PACER_CATCH_UP_MS / 1e3;
}
