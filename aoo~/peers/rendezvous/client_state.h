/* What the parts of the client share. All of it runs on the port's thread. */
#pragma once

#include "peers/rendezvous/client.h"
#include "wire/aoo2_net/framing.h"

enum { NAME_BYTES = MAX_NAME_BYTES + 1, REASON_BYTES = 256 };

enum login_state {
    LOGIN_IDLE,
    LOGIN_PAUSING, /* before the next attempt */
    LOGIN_CONNECTING,
    LOGIN_QUERYING,
    LOGIN_REQUESTED,
    LOGIN_DONE,
};

struct login {
    enum login_state state;
    char host[NAME_BYTES], password[PASSWORD_HASH_BYTES];
    int port;
    bool has_ever_worked;
    char reported_reason[REASON_BYTES]; /* empty unless the host knows that we are not logged in */

    uint32_t attempt, token_count;
    struct address server;
    struct candidates candidates;
    struct byte_queue received;
    double deadline, pause_seconds, done_at, query_due, ping_due;
};

enum membership_state { MEMBERSHIP_FREE, MEMBERSHIP_WANTED, MEMBERSHIP_ASKED, MEMBERSHIP_JOINED };

struct membership {
    enum membership_state state;
    char group[NAME_BYTES], user[NAME_BYTES];
    char password[PASSWORD_HASH_BYTES], user_password[PASSWORD_HASH_BYTES];
    bool has_ever_joined, was_refused;
    double ask_at;
    int32_t token, group_id, user_id;
    struct address relay; /* port 0 for none */
};

struct client {
    struct packet_hook hook;
    struct control_connection *connection;
    int own_port;
    struct mpsc_queue commands;
    struct rendezvous_events event;

    uint64_t random;
    struct instant now; /* these two hold during one call from the port */
    struct outbox *outbox;
    double due;

    struct login login;
    struct membership memberships[MAX_GROUPS_OF_CLIENT];
    int abandoned_joins; /* asked for, and left before the answer came */
    struct peer *peers;
    int peer_count;
};

/* login.c: the way to the server. */
void login_connect(struct client *client, const struct client_command *command);
void login_disconnect(struct client *client);
void login_take_note(struct client *client, const struct hotline_note *note);
void login_take_datagram(struct client *client, const struct control *message,
                         const struct address *from);
double login_service(struct client *client);

/* Gives the request a token, which it returns. */
int32_t login_request(struct client *client, struct control request);

/* membership.c: the groups that we are in, or want to be. */
void memberships_join(struct client *client, const struct client_command *command);
void memberships_leave(struct client *client, const char *group);
void memberships_leave_all(struct client *client);
void memberships_lose_server(struct client *client);
void memberships_take_message(struct client *client, const struct control *message);
double memberships_service(struct client *client);
struct membership *memberships_find(struct client *client, const char *group);

/* A refusal in one word, as the patch gets it. */
static inline const char *refusal_cause(const struct control *reply)
{
    switch (reply->error) {
    case CONTROL_WRONG_PASSWORD: return "wrong_password";
    case CONTROL_NAME_IS_TAKEN: return "name_taken";
    case CONTROL_BAD_VERSION:
    case CONTROL_UNSUPPORTED_VERSION: return "wrong_version";
    default: return "refused";
    }
}

/* The server's own words for a refusal, or else ours. */
static inline const char *refusal_reason(const struct control *reply)
{
    return *reply->reason ? reply->reason : control_error_text(reply->error);
}
