/* Signals and resource limits, for the main thread of our own programs. The library never calls
 * these, since they are its host's business. */
#pragma once

#include <stdbool.h>

/* Raises the limit on open descriptors to `count`, as far as it may. Returns what it is then. */
int process_allow_descriptors(int count);

/* From now on SIGINT, SIGTERM and SIGHUP only set the flag below, and SIGPIPE is ignored. */
void process_catch_signals(void);
bool process_is_asked_to_end(void);

/* Clears the flag, so that a further signal can cut short the work of ending. */
void process_forget_request_to_end(void);
