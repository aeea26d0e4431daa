/* What the user is told of audio that runs far from the rate that it names. */
#pragma once

#include "stream/event.h"

/* `slope` is the time that the card takes for each second of audio. Not real-time safe. */
struct event *rate_problem_of_card_slope(int rate_hz, double slope);

/* `slope` is our time for each second of the source's audio. */
struct event *rate_problem_of_source(const struct endpoint *source, int rate_hz, double slope);
