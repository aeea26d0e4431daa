#include "stream/rate_problem.h"

#include "time/dll.h"

#include <math.h>
#include <stdio.h>

static struct event *describe(const struct endpoint *source, const char *subject, int rate_hz,
                              double slope, const char *advice)
{
    const bool is_followed = fabs(slope - 1) <= DLL_MAX_SLOPE_ERROR;
    char text[256];
    (void)snprintf(text, sizeof text, "%s at %.0f Hz instead of %d Hz%s; %s", subject,
                   rate_hz / slope, rate_hz, is_followed ? "" : ", which is too far off to follow",
                   advice);
    return event_of_problem(source, text);
}

struct event *rate_problem_of_card_slope(int rate_hz, double slope)
{
    return describe(NULL, "the sound card runs", rate_hz, slope,
                    "set the sample rate that it really has, and see that the CPU keeps up");
}

struct event *rate_problem_of_source(const struct endpoint *source, int rate_hz, double slope)
{
    return describe(source, "its audio comes", rate_hz, slope,
                    "check the sample rate of the sender and of its sound card");
}
