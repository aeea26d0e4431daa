#include "time/servo.h"

#include "base/numbers.h"

static const double MAX_CORRECTION = 0.005; /* 9 cents */

/* Errors below NOISE_SECONDS are the clocks' noise, and following them would modulate the pitch. So
 * they settle in the slow time, and larger ones in the fast time. */
static const double FAST_SECONDS = 1, SLOW_SECONDS = 4, NOISE_SECONDS = 20e-6;

double servo_steer(struct servo *servo, double clock_ratio, double behind_seconds, double seconds)
{
    const double size = behind_seconds / NOISE_SECONDS;
    const double settling = FAST_SECONDS + (SLOW_SECONDS - FAST_SECONDS) / (1 + size * size);
    const double correction = clamp(behind_seconds / settling, -MAX_CORRECTION, MAX_CORRECTION);

    /* A quarter of the settling time damps the loop critically. */
    servo->speed += (clock_ratio + correction - servo->speed) * lesser(4 * seconds / settling, 1);
    return servo->speed;
}
