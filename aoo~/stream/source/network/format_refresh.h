/* Sends the current stream's format again, unasked, when something in it has changed or a listener
 * seems to have missed it: the source's clock, or the request for feedback. For the network thread.
 */
#pragma once

#include "stream/source/network/send_stream.h"

/* Feedback comes at least once a second, so after this long a report is missing. */
static const double FEEDBACK_TIMEOUT_SECONDS = 1.5;

/* Begins as all zeros. */
struct format_refresh {
    bool is_wanted;                 /* set it after a change of a setting that the format carries */
    struct source_clock sent_clock; /* as of the last refresh */
    double sent_at;
};

/* `current` may be NULL. */
void format_refresh_service(struct format_refresh *refresh, struct source_context *context,
                            struct send_stream *current);
