#include "time/wrong_rate_detector.h"

#include <math.h>

/* The two limits differ, so that a card near one of them is reported only once. */
static const double WRONG_RATE = 0.02, RIGHT_RATE = 0.01;

/* After 1.5 s the measurement is exact and a passing overload is over. The report is armed again
 * after 10 s at the right rate. */
enum { RAISING_WINDOWS = 6, CLEARING_WINDOWS = 40 };

bool wrong_rate_detector_feed(struct wrong_rate_detector *detector, double slope)
{
    const double error = fabs(1 / slope - 1);
    const bool disagrees = detector->is_wrong ? error < RIGHT_RATE : error > WRONG_RATE;
    detector->windows = disagrees ? detector->windows + 1 : 0;
    if (detector->windows < (detector->is_wrong ? CLEARING_WINDOWS : RAISING_WINDOWS)) return false;
    *detector = (struct wrong_rate_detector){!detector->is_wrong, 0};
    return detector->is_wrong;
}
