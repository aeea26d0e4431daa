/* The place of a source or sink on the network: its port and id, and all that it takes along to
 * another port. For control threads, under the object's lock, unless a function says otherwise. One
 * that returns false has filled in the problem, and changed nothing. */
#pragma once

#include "api/event.h"
#include "node/presence.h"
#include "node/rtp/access_filter.h"

enum { MAX_JOINED_GROUPS = 16, INTERFACE_TEXT_BYTES = MAX_NAME_BYTES + 1 };

struct binding {
    struct api_events *events;
    struct local_endpoint *local_endpoint;
    char object_name[MAX_NAME_BYTES + 1]; /* what messages call the object */
    struct node *node;                    /* NULL while it is on no port */
    struct presence *presence;
    int port; /* as it was asked for */
    bool was_bound;

    /* For the audio thread: a copy of `node`, and how many are using that at the moment. */
    struct node *_Atomic audio_node;
    atomic_int audio_users;

    /* It shares its port with another program, and has left the last group that it did that for. */
    bool lacks_group;
    double lacks_group_since;

    int ttl, dscp;                                /* or AOOT_AUTO */
    char interface[INTERFACE_TEXT_BYTES];         /* empty for the system's choice */
    char awaited_interface[INTERFACE_TEXT_BYTES]; /* takes over once it is up; or empty */
    struct address groups[MAX_JOINED_GROUPS];
    int group_count;
    char announced_name[MAX_NAME_BYTES + 1]; /* or empty */
    struct access_filter access_filter;
};

/* It begins on no port. False without memory; destroy it all the same. */
bool binding_init(struct binding *binding, struct api_events *events,
                  struct local_endpoint *local_endpoint);
void binding_destroy(struct binding *binding);

/* Port 0 is a free one for a source, and none for a sink. If this fails while there is no port,
 * the two are remembered all the same, so that changing either tries the other again. */
bool binding_move(struct binding *binding, int port, int32_t id, struct problem *problem);

/* The same for an object that is about to join a group, as for one that is in a group: it can share
 * the port with another program. */
bool binding_move_for_group(struct binding *binding, int port, struct problem *problem);

/* Whether an object that has failed to get this port would get it by joining a group. */
bool binding_could_share(const struct binding *binding, int port);

/* The port in use, or 0. */
int binding_port(const struct binding *binding);

/* Its interface, or NULL for the system's choice. */
const char *binding_interface(const struct binding *binding);

/* As node_wake() and node_match_priority(). For any thread, without the lock; they do not wait. */
void binding_wake(struct binding *binding);
void binding_match_priority(struct binding *binding);

/* Call it regularly. It reports the port's problems, or stands in for the port's thread. */
void binding_poll(struct binding *binding);

bool binding_set_ttl(struct binding *binding, int hops, struct problem *problem);
bool binding_set_dscp(struct binding *binding, int dscp, struct problem *problem);

/* NULL lets the system choose. */
bool binding_set_interface(struct binding *binding, const char *name, struct problem *problem);

bool binding_join(struct binding *binding, const struct address *group, struct problem *problem);

/* False if it has not joined that group. */
bool binding_leave(struct binding *binding, const struct address *group);
void binding_leave_all(struct binding *binding);

/* An empty name withdraws the announcement. */
bool binding_announce(struct binding *binding, const char *name, struct problem *problem);
