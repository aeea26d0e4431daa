/* The client's peers in all its groups. It adds and removes them as the server lists and unlists
 * them, keeps those that still answer while the server is away, and services each one. For the
 * port's thread. */
#pragma once

#include "peers/rendezvous/client/peer.h"
#include "wire/aoo2_net/control.h"

/* Begins as all zeros, but for `context`. */
struct peer_table {
    struct client_context *context;
    struct peer *first;
    int count;
};

/* The server says that a user has joined or left. The peers point to `group` until
 * peer_table_forget_group(). */
void peer_table_take_join(struct peer_table *table, const struct peer_group *group,
                          const struct control *message);
void peer_table_take_leave(struct peer_table *table, const struct peer_group *group, int32_t id);

/* The connection to the server is gone. Linked peers are kept, unlisted. */
void peer_table_lose_server(struct peer_table *table);

/* We are in the group again. Its peers now expire unless they are listed again, or heard from. */
void peer_table_rejoin(struct peer_table *table, const struct peer_group *group);

/* We have left the group: says bye to its peers, and removes them. */
void peer_table_forget_group(struct peer_table *table, const struct peer_group *group);

/* Does what is due. Returns when to call it again, or INFINITY. */
double peer_table_service(struct peer_table *table);

/* Frees all peers, without an event or a packet. */
void peer_table_clear(struct peer_table *table);
