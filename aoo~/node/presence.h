/* Runs discovery (peers/discovery.h) for one source or sink: announces it on the local network, and
 * reports the others. All presences of a process share one socket and one background thread.
 * Nothing is opened or sent before presence_announce() or presence_discover().
 *
 * One thread at a time may call these for one presence. */
#pragma once

#include "node/node.h"
#include "peers/discovery_event.h"

struct presence;

/* NULL without memory. Destroying it withdraws its name. */
struct presence *presence_create(enum role role);
void presence_destroy(struct presence *presence);

/* Announces the object under this name, in place of any earlier announcement; call it again when
 * its port or id changes. A NULL name withdraws it. */
bool presence_announce(struct presence *presence, const char *name, int port, int32_t id,
                       struct problem *problem);

/* Asks everyone to answer now, and reports again those who are present. Events begin with the first
 * call of this or of presence_announce(). An object never reports itself. */
bool presence_discover(struct presence *presence, struct problem *problem);

/* As node_set_interface(). Without one, every interface that is up is used. */
bool presence_set_interface(struct presence *presence, const char *interface,
                            struct problem *problem);

/* False if there is none. Does not wait. */
bool presence_take_event(struct presence *presence, struct discovery_event *event);

/* Takes the reason why its messages cannot leave this machine, once for each outage. False if there
 * is none. Does not wait. */
bool presence_take_problem(struct presence *presence, struct problem *problem);
