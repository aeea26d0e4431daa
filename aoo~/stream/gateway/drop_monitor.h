/* Notes, for `status`, the packets that a port's local endpoints drop without a complaint. */
#pragma once

#include "stream/local_endpoint.h"
#include "stream/status.h"
#include "wire/destination.h"

/* Call it after the packet has been offered to all. `was_taken`: someone has made sense of it. */
void drop_monitor_note(struct local_endpoint *local_endpoints, const struct address *from,
                       struct destination to, bool was_taken, double now);

/* Adds a line if it lets nothing pass for want of its key. */
void drop_monitor_tell_lock(const struct gateway *gateway, struct status *status);
