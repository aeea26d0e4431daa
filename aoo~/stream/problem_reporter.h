/* Reports problems with what comes from the network to the host, each only once, so that a flood of
 * packets does not become a flood of log lines. For the network thread. */
#pragma once

#include "stream/drop_log.h"

/* Different reasons; any beyond these share the last place. */
enum { MAX_RECENT_PROBLEMS = 32 };

struct problem_reporter {
    struct mpsc_queue *events;
    struct {
        const char *reason;
        double at;
    } recent[MAX_RECENT_PROBLEMS];
    struct drop_log log;
};

/* Tells the user of a constant reason, unless it has come up within the last minute. The far end
 * may be NULL. */
void problem_reporter_add(struct problem_reporter *problems, const struct endpoint *far_end,
                          const char *reason, double now);

/* The same, where `status` is to give another cause than CAUSE_REFUSED. */
void problem_reporter_add_as(struct problem_reporter *problems, enum cause cause,
                             const struct endpoint *far_end, const char *reason, double now);
