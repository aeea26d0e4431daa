/* Watches this machine's interfaces on a thread of its own, since scanning them and joining groups
 * can take long while they come and go. */
#pragma once

#include "os/interfaces.h"

/* Called on the monitor's thread with a fresh scan, which it must free. That happens soon after the
 * start, whenever something may have changed, and again soon if it returns false. An interface that
 * was deleted is left out of one scan even if it is back already, so that the handler sees it
 * go. */
typedef bool interface_handler(void *owner, struct interfaces *interfaces);

struct interface_monitor;

/* Returns an error. */
int interface_monitor_start(interface_handler *handler, void *owner,
                            struct interface_monitor **monitor);

/* Waits for a call of the handler to end. Stopping NULL does nothing. */
void interface_monitor_stop(struct interface_monitor *monitor);

/* Has the handler called soon, though nothing has changed. */
void interface_monitor_repeat(struct interface_monitor *monitor);
