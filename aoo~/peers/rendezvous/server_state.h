/* What the parts of the server share. */
#pragma once

#include "peers/rendezvous/bounds.h"
#include "peers/rendezvous/server.h"
#include "peers/rendezvous/server/udp_relay.h"

enum { VERSION_BYTES = 64 };

struct server_connection {
    struct server_connection *next; /* the newest comes first */
    struct address remote, local;
    struct byte_queue input, output;
    struct bucket requests;
    uint64_t message_count;
    double deadline, ping_due;
    const char *end_reason; /* ending takes effect in server_service(), where no list is in use */
    bool is_finished;

    bool is_logged_in;
    int32_t id;
    char version[VERSION_BYTES];
    struct candidates candidates;
    struct client_udp_addresses udp_addresses;
    struct udp_relay_entry *relay_entry;
    struct group_member *members[MAX_GROUPS_OF_CLIENT];
    int member_count, takeover_count;
};

struct server {
    struct udp_relay relay;
    struct rendezvous_events event;
    struct mpsc_queue new_passwords;

    int port, max_clients;
    char password[PASSWORD_HASH_BYTES];
    double now_seconds;
    struct server_connection *connections;
    int connection_count, client_count; /* of those that have not ended; of those logged in */
    uint32_t next_client_id, next_group_id;
    struct group *groups;
    struct name_takeover *takeovers;
};

/* server.c */
void server_connection_send(struct server_connection *connection, const struct control *message);

/* A reason of NULL is the error's usual one. */
void server_connection_refuse(struct server *server, struct server_connection *connection,
                              const struct control *request, int32_t error, const char *reason);

/* Compares in a time that tells nothing of how much was right. */
bool password_matches(const char stored[PASSWORD_HASH_BYTES], const char *given);

/* server_groups.c */
void server_groups_join(struct server *server, struct server_connection *connection,
                        const struct control *request);
void server_groups_leave(struct server *server, struct server_connection *connection,
                         const struct control *request);
void server_groups_leave_all(struct server *server, struct server_connection *connection);
double server_groups_service(struct server *server);
