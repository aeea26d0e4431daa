/* Collects how each audio packet has arrived, for a host that has asked, and posts that in batches
 * as EVENT_ARRIVALS. A batch holds packets of one stream. Each session has one. For the network
 * thread. */
#pragma once

#include "stream/sink/network/receive_stream.h"

/* Begins as all zeros. */
struct arrival_log {
    struct event *batch; /* NULL while it is empty */
    double begun_at;
};

void arrival_log_add(struct arrival_log *log, const struct sink_context *context,
                     const struct receive_stream *stream, const struct fragment *fragment,
                     double arrived);

/* Posts a batch that has waited long enough. Returns when to call again. */
double arrival_log_service(struct arrival_log *log, const struct sink_context *context);

/* Posts what it holds, which leaves nothing to release. */
void arrival_log_flush(struct arrival_log *log, const struct sink_context *context);
