#include "pd/rendezvous/wall_time.h"

#include "aoo_tilde.h"

#include <m_pd.h>
#include <math.h>

enum { AVERAGED_READINGS = 500 }; /* a second's worth, which spans many bursts */

/* More than this is no burst, but a stall or a clock that was set. */
static const double JUMP_SECONDS = 0.25;

double wall_time_smooth_seconds(const struct wall_time *time)
{
    if (time->reading_count == 0) return aoot_wall_seconds();
    return time->seconds + clock_gettimesince(time->read_at) / 1000;
}

void wall_time_follow(struct wall_time *time)
{
    const double expected = wall_time_smooth_seconds(time);
    const double error = aoot_wall_seconds() - expected;
    if (fabs(error) > JUMP_SECONDS) time->reading_count = 0;
    if (time->reading_count < AVERAGED_READINGS) time->reading_count++;
    time->seconds = expected + error / time->reading_count;
    time->read_at = clock_getlogicaltime();
}
