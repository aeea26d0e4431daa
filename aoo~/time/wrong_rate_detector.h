/* Decides when to tell the user that a clock is so far off that something is set wrongly. */
#pragma once

#include <stdbool.h>

/* Begins as all zeros. */
struct wrong_rate_detector {
    bool is_wrong;
    int windows; /* in a row, that speak for the other state */
};

/* Takes the slope measured in each window. True once, when it has been more than 2 % off for a
 * while; and not again until it has been right for a while. */
bool wrong_rate_detector_feed(struct wrong_rate_detector *detector, double slope);
