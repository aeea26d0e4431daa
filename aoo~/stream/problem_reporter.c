#include "stream/problem_reporter.h"

/* A problem counts as new only after it has stayed away this long. */
static const double QUIET_SECONDS = 60;

void problem_reporter_add(struct problem_reporter *problems, const struct endpoint *far_end,
                          const char *reason, double now)
{
    problem_reporter_add_as(problems, CAUSE_REFUSED, far_end, reason, now);
}

void problem_reporter_add_as(struct problem_reporter *problems, enum cause cause,
                             const struct endpoint *far_end, const char *reason, double now)
{
    drop_log_add(&problems->log, cause, far_end, ANY_ID, reason, now);
    int i = 0;
    while (i < MAX_RECENT_PROBLEMS - 1 && problems->recent[i].reason &&
           problems->recent[i].reason != reason)
        i++;
    if (!problems->recent[i].reason || now > problems->recent[i].at + QUIET_SECONDS)
        event_post(problems->events, event_of_problem(far_end, reason));
    problems->recent[i].reason = reason;
    problems->recent[i].at = now;
}
