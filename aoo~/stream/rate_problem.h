/* The error messages for audio that runs far from its nominal sample rate. They allocate, so they
 * are for the control thread and the network thread. */
#pragma once

#include "stream/event.h"

/* `slope` is the time that the card takes for each second of audio. */
struct event *rate_problem_of_card_slope(int rate_hz, double slope);

/* `slope` is our time for each second of the source's audio. */
struct event *rate_problem_of_source(const struct endpoint *source, int rate_hz, double slope);
