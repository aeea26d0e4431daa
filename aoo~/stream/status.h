/* The answer to "why is it silent?": one EVENT_STATUS for each cause, with a word for patches and a
 * sentence for people. The network thread makes it, and the host adds the causes that only it
 * knows. */
#pragma once

#include "stream/event.h"

enum cause {
    CAUSE_NONE, /* all is well */
    CAUSE_NO_PORT,
    CAUSE_NO_KEY_YET,
    CAUSE_OTHER_KEY,
    CAUSE_NOT_ALLOWED,
    CAUSE_REFUSED,
    CAUSE_NO_AUDIO,

    /* Of a sink. */
    CAUSE_NOTHING_HEARD,
    CAUSE_OTHER_ID,
    CAUSE_FILTERED,
    CAUSE_UNREADABLE,
    CAUSE_NO_FORMAT,
    CAUSE_NOT_SENDING,
    CAUSE_BUFFERING,
    CAUSE_TOO_LATE,
    CAUSE_LOSS,
    CAUSE_PAST_OUTLETS,
    CAUSE_GAIN_ZERO,

    /* Of a source. */
    CAUSE_NOT_STARTED,
    CAUSE_NO_SINKS,
    CAUSE_PAUSED,
    CAUSE_NO_ANSWER,
    CAUSE_GATED,
};

/* What happened longer ago is no longer a cause. Two pings at their usual rate fit in. */
static const double STATUS_RECENT_SECONDS = 2.5;

enum { STATUS_TEXT_BYTES = 320 };

/* What only the host knows. It tells of these causes itself. */
struct host_state {
    bool is_running; /* it computes our audio */
    int port;        /* 0 without one */
    int channels;    /* of a sink's output */
};

/* An answer that is being given. */
struct status {
    struct mpsc_queue *events;
    int count; /* of its lines so far */
};

/* The far end may be NULL; the event's then has port 0. NULL without memory. */
struct event *status_event(enum cause cause, const struct endpoint *far_end, const char *sentence);

void status_add(struct status *status, enum cause cause, const struct endpoint *far_end,
                const char *format, ...) __attribute__((format(printf, 4, 5)));
