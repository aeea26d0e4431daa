/* Decides when to tell the user that a sound card's rate is so far off that something must be set
 * wrongly. The card clock uses it on the audio thread, and the playout scheduler on the network
 * thread. */
#pragma once

#include <stdbool.h>

/* Begins as all zeros. */
struct wrong_rate_detector {
    bool is_wrong;
    int windows; /* in a row that contradict `is_wrong` */
};

/* Takes the slope measured in each window. True once, when it has been more than 2 % off for a
 * while; and not again until it has been right for a while. */
bool wrong_rate_detector_feed(struct wrong_rate_detector *detector, double slope);
