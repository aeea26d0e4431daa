/* Logs, for `status`, the packets that arrive on a port and are dropped without an error message.
 * The demultiplexer calls it, on the network thread. */
#pragma once

#include "stream/local_endpoint.h"
#include "stream/status.h"
#include "wire/destination.h"

/* Call it after the packet has been offered to all. `was_taken`: one of them could read it. */
void drop_monitor_note(struct local_endpoint *local_endpoints, const struct address *from,
                       struct destination to, bool was_taken, double now);

/* Adds a line if the gateway lets nothing pass because its key is not there yet. */
void drop_monitor_add_lock_status(const struct gateway *gateway, struct status *status);
