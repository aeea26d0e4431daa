/* Problems with what comes from the network, each told once: a flood must not become one of log
 * lines. For the network thread. */
#pragma once

#include "stream/drop_log.h"

enum { MAX_COMPLAINTS = 32 };

struct complaints {
    struct handoff *events;
    struct {
        const char *reason;
        double at;
    } recent[MAX_COMPLAINTS];
    struct drop_log log;
};

/* Tells the user of a constant reason, unless it has come up within the last minute. The far end
 * may be NULL. */
void complaints_add(struct complaints *complaints, const struct endpoint *far_end,
                    const char *reason, double now);

/* The same, where `status` is to give another cause than CAUSE_REFUSED. */
void complaints_add_as(struct complaints *complaints, enum cause cause,
                       const struct endpoint *far_end, const char *reason, double now);
