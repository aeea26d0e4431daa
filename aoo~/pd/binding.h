/* An object's place on the network: its port and id, and all that it takes along to another port.
 * A function that returns false has filled in the problem, and changed nothing. */
#pragma once

#include "node/presence.h"

#include <m_pd.h>

enum { MAX_JOINED_GROUPS = 16, OPTION_UNSET = -1 };

struct binding {
    const t_object *owner;
    struct local_endpoint *local_endpoint;
    struct node *node; /* NULL while it is on no port */
    struct presence *presence;
    int port;             /* as it was asked for */
    int polls_to_refusal; /* while a `join` may yet make a port that is taken usable */

    int ttl, dscp;
    const t_symbol *interface;
    const t_symbol *awaited_interface; /* takes over once it is up */
    struct address groups[MAX_JOINED_GROUPS];
    int group_count;
    char name[MAX_NAME_BYTES + 1]; /* empty unless it is announced */
};

/* It begins on no port. False without memory. */
bool binding_init(struct binding *binding, const t_object *owner,
                  struct local_endpoint *local_endpoint);
void binding_destroy(struct binding *binding);

/* Port 0 is a free one for a source, and none for a sink. If this fails while there is no port,
 * the two are remembered all the same, so that changing either tries the other again. */
bool binding_move(struct binding *binding, int port, int32_t id, struct problem *problem);

/* The same for an object that is about to join a group, as for one that is in a group: it can share
 * the port with another program. */
bool binding_move_for_group(struct binding *binding, int port, struct problem *problem);

/* As binding_move(), for a patch, which may send `join` next. If the object is on no port and
 * cannot have this one, that is not reported until a moment has passed without a group. */
bool binding_request(struct binding *binding, int port, int32_t id, struct problem *problem);

/* Real-time safe. */
void binding_wake(const struct binding *binding);

/* Call it regularly. It reports the port's problems, or stands in for the port's thread. */
void binding_poll(struct binding *binding);

bool binding_set_ttl(struct binding *binding, int hops, struct problem *problem);
bool binding_set_dscp(struct binding *binding, int dscp, struct problem *problem);

/* NULL lets the system choose. */
bool binding_set_interface(struct binding *binding, const t_symbol *name, struct problem *problem);

bool binding_join(struct binding *binding, const struct address *group, struct problem *problem);

/* False if it has not joined that group. */
bool binding_leave(struct binding *binding, const struct address *group);
void binding_leave_all(struct binding *binding);

/* An empty name withdraws the announcement. */
bool binding_announce(struct binding *binding, const char *name, struct problem *problem);
