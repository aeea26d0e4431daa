/* Decides when to tell the user that a clock is so far off that something is set wrongly. */
#pragma once

#include <stdbool.h>

/* Begins as all zeros. */
struct rate_alarm {
    bool is_raised;
    int windows; /* in a row, that speak for the other state */
};

/* Takes the slope measured in each window. True once, when it has been more than 2 % off for a
 * while; and not again until it has been right for a while. */
bool rate_alarm_feed(struct rate_alarm *alarm, double slope);
