/* Works out why a sink is silent. For the network thread. */
#pragma once

#include "stream/sink/network/session_table.h"
#include "stream/sink/shared/sink_command.h"

/* Posts the EVENT_STATUSes: at least one, unless the host has a cause of its own to tell. */
void sink_status_post(struct sink_context *context, const struct session_table *table,
                      const struct status_request *request);
