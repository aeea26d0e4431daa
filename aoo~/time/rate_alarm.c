#include "time/rate_alarm.h"

#include <math.h>

/* Apart, so that a card near the limit is reported once. */
static const double WRONG_RATE = 0.02, RIGHT_RATE = 0.01;

/* By then the measurement is exact, and a passing overload is over. */
enum { RAISING_WINDOWS = 6, CLEARING_WINDOWS = 40 };

bool rate_alarm_feed(struct rate_alarm *alarm, double slope)
{
    const double error = fabs(1 / slope - 1);
    const bool disagrees = alarm->is_raised ? error < RIGHT_RATE : error > WRONG_RATE;
    alarm->windows = disagrees ? alarm->windows + 1 : 0;
    if (alarm->windows < (alarm->is_raised ? CLEARING_WINDOWS : RAISING_WINDOWS)) return false;
    *alarm = (struct rate_alarm){!alarm->is_raised, 0};
    return alarm->is_raised;
}
