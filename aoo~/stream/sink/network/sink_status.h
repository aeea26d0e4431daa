/* Answers sink_request_status(): works out why a sink is silent, or that all is well. For the
 * network thread. */
#pragma once

#include "stream/sink/network/session_table.h"
#include "stream/sink/shared/sink_command.h"

/* Posts the EVENT_STATUSes: at least one, unless there is a cause that the host reports itself. */
void sink_status_post(struct sink_context *context, const struct session_table *table,
                      const struct status_request *request);
