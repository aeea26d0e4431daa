/* The rendezvous server's groups and their members: handles joins and leaves, and tells the members
 * of each other. For the thread that serves the connections. */
#pragma once

#include "peers/rendezvous/server/connection.h"

/* Begins as all zeros, but for the first three. */
struct server_groups {
    struct server_context *context;
    struct udp_relay *relay;
    int relay_port;

    struct server_group *first;
    uint32_t next_group_id;
    struct name_takeover *takeovers;
};

/* These answer the request. The answer to a join comes later if another connection has the user's
 * name, and may be dead. */
void server_groups_join(struct server_groups *groups, struct server_connection *connection,
                        const struct control *request);
void server_groups_leave(struct server_groups *groups, struct server_connection *connection,
                         const struct control *request);

/* For a connection that has ended. */
void server_groups_leave_all(struct server_groups *groups, struct server_connection *connection);

/* Decides the joins that wait for a name. Returns when to call it again, or INFINITY. */
double server_groups_service(struct server_groups *groups);
