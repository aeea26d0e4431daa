/* Gets the client logged in to its server, and keeps it so: it opens the control connection, asks
 * the server by UDP for our public address, logs in, and pings. After a failure it pauses and
 * starts again. It passes all other messages from the server on to the memberships. For the port's
 * thread. */
#pragma once

#include "base/byte_queue.h"
#include "peers/rendezvous/client/memberships.h"

enum { LOGIN_REASON_BYTES = 256 };

/* In the order in which they are passed. */
enum login_state {
    LOGIN_IDLE,
    LOGIN_PAUSING,    /* before the next attempt */
    LOGIN_CONNECTING, /* by TCP */
    LOGIN_QUERYING,   /* for our public address, by UDP */
    LOGIN_REQUESTED,
    LOGIN_DONE,
};

/* Begins as all zeros, but for the first four. */
struct login {
    struct client_context *context;
    struct control_sender *sender;
    struct memberships *memberships;
    int own_port; /* of UDP */

    enum login_state state;
    double deadline; /* when the state times out */
    char host[MAX_NAME_BYTES + 1], password[PASSWORD_HASH_BYTES];
    int port;
    bool has_ever_worked;
    bool has_reported_failure; /* the host knows that we are not logged in */
    char reported_reason[LOGIN_REASON_BYTES];

    struct address server;
    struct candidates candidates; /* our addresses, as given to the server */
    struct byte_queue received;
    double pause_seconds, done_at, query_due, ping_due;
};

void login_free(struct login *login);

void login_connect(struct login *login, const struct client_command *command);

/* Also leaves all groups. */
void login_disconnect(struct login *login);

/* What comes from the server by TCP, and by UDP. */
void login_take_event(struct login *login, const struct control_event *event);
void login_take_datagram(struct login *login, const struct control *message,
                         const struct address *from);

/* Does what is due. Returns when to call it again, or INFINITY. */
double login_service(struct login *login);
