#include "stream/complaints.h"

static const double QUIET_SECONDS = 60;

void complaints_add(struct complaints *complaints, const struct endpoint *far_end,
                    const char *reason, double now)
{
    complaints_add_as(complaints, CAUSE_REFUSED, far_end, reason, now);
}

void complaints_add_as(struct complaints *complaints, enum cause cause,
                       const struct endpoint *far_end, const char *reason, double now)
{
    drop_log_add(&complaints->log, cause, far_end, ANY_ID, reason, now);
    int i = 0;
    while (i < MAX_COMPLAINTS - 1 && complaints->recent[i].reason &&
           complaints->recent[i].reason != reason)
        i++;
    if (!complaints->recent[i].reason || now > complaints->recent[i].at + QUIET_SECONDS)
        event_post(complaints->events, event_of_problem(far_end, reason));
    complaints->recent[i].reason = reason;
    complaints->recent[i].at = now;
}
