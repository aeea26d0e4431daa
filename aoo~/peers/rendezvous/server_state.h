/* What the parts of the server share. */
#pragma once

#include "peers/rendezvous/bounds.h"
#include "peers/rendezvous/server.h"
#include "peers/rendezvous/switchboard.h"

enum { VERSION_BYTES = 64 };

struct visitor {
    struct visitor *next; /* the newest comes first */
    struct address remote, local;
    struct backlog input, output;
    struct bucket requests;
    uint64_t message_count;
    double deadline, ping_due;
    const char *end_reason; /* ending takes effect in server_service(), where no list is in use */
    bool is_over;

    bool is_logged_in;
    int32_t id;
    char version[VERSION_BYTES];
    struct candidates candidates;
    struct outpost outpost;
    struct jack *jack;
    struct seat *seats[MAX_GROUPS_OF_CLIENT];
    int seat_count, claim_count;
};

struct server {
    struct switchboard switchboard;
    struct rendezvous_events event;
    struct mpsc_queue new_passwords;

    int port, max_clients;
    char password[PASSWORD_HASH_BYTES];
    double now_seconds;
    struct visitor *visitors;
    int visitor_count, client_count; /* of those that have not ended; of those logged in */
    uint32_t ids_given, group_ids_given;
    struct group *groups;
    struct claim *claims;
};

/* server.c */
void visitor_send(struct visitor *visitor, const struct control *message);

/* A reason of NULL is the error's usual one. */
void visitor_refuse(struct server *server, struct visitor *visitor, const struct control *request,
                    int32_t error, const char *reason);

/* Compares in a time that tells nothing of how much was right. */
bool password_matches(const char stored[PASSWORD_HASH_BYTES], const char *given);

/* server_groups.c */
void server_groups_join(struct server *server, struct visitor *visitor,
                        const struct control *request);
void server_groups_leave(struct server *server, struct visitor *visitor,
                         const struct control *request);
void server_groups_leave_all(struct server *server, struct visitor *visitor);
double server_groups_settle_claims(struct server *server);
