/* The groups that the client is in, or wants to be in. It sends the joins and leaves, joins again
 * after each new login, and tells the peer table whom the server lists in each group. For the
 * port's thread. */
#pragma once

#include "peers/rendezvous/client/command.h"
#include "peers/rendezvous/client/control_sender.h"
#include "peers/rendezvous/client/peer_table.h"

enum membership_state {
    MEMBERSHIP_FREE,
    MEMBERSHIP_WANTED, /* the join has yet to be sent */
    MEMBERSHIP_ASKED,
    MEMBERSHIP_JOINED,
};

struct membership {
    enum membership_state state;
    struct peer_group group;
    char password[PASSWORD_HASH_BYTES], user_password[PASSWORD_HASH_BYTES];
    bool has_ever_joined, was_refused;
    double retry_at; /* after a refusal */
    int32_t token;   /* of the join that was sent last */
};

/* Begins as all zeros, but for the first three. */
struct memberships {
    struct client_context *context;
    struct control_sender *sender;
    struct peer_table *peers;

    struct membership items[MAX_GROUPS_OF_CLIENT];
    int abandoned_joins; /* whose groups were left before the server's reply came */
};

/* `has_server` says whether the client is logged in or trying to be. If not, the join fails. */
void memberships_join(struct memberships *memberships, const struct client_command *command,
                      bool has_server);
void memberships_leave(struct memberships *memberships, const char *group);

/* Sends the server nothing: it is for a connection that is about to be closed. */
void memberships_leave_all(struct memberships *memberships);

/* The connection is gone, so every group has to be joined again. */
void memberships_lose_server(struct memberships *memberships);

void memberships_take_message(struct memberships *memberships, const struct control *message);

/* Sends the joins that are due; call it only while logged in. Returns when to call it again, or
 * INFINITY. */
double memberships_service(struct memberships *memberships);

/* NULL if that group is neither joined nor wanted. */
struct membership *memberships_find(struct memberships *memberships, const char *group);
