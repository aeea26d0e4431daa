/* The control loop, which the main thread runs:
 *
 *     while (loop_wait()) loop_take_events(sink, handle, &state);  */
#pragma once

#include "aoo_tilde.h"

/* Sleeps for 20 ms. False when the program is to stop: once for each SIGINT, SIGTERM or SIGHUP, and
 * once if nobody reads standard output any more. So a second loop can finish the work, and a second
 * signal ends that too. */
bool loop_wait(void);

/* From now on it sleeps for 100 ms, where nothing hangs on a prompt answer. Waking up is most of
 * what the loop costs. */
void loop_slow_down(void);

/* True once in each `period_seconds`, the first time at once. `*next_seconds` begins as 0. */
bool loop_is_due(double *next_seconds, double period_seconds);

typedef void loop_handler(void *user, const aoot_event *event);

/* Polls the object, reports its problems and hints, and gives every event to `handle`, those too.
 * The object or the handler may be NULL. */
void loop_take_events(aoot_object *object, loop_handler *handle, void *user);
