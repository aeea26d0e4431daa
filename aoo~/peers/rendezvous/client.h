/* A rendezvous client: logs in to a server, joins groups, reaches their users, and gets back to
 * all that by itself after any failure. As a packet hook on the port of the streams, it marks what
 * comes from a peer with that peer's name, and leads what they send to a name to where the peer is
 * now.
 */
#pragma once

#include "peers/rendezvous/bounds.h"
#include "peers/rendezvous/control_connection.h"
#include "peers/rendezvous/event.h"
#include "stream/packet_hook.h"

struct client;

/* The hotline is the caller's, and outlasts it. NULL without memory. */
struct client *client_create(struct control_connection *connection, int own_port, uint64_t seed);

/* Only while it is on no port. */
void client_destroy(struct client *client);

struct packet_hook *client_hook(struct client *client);
struct rendezvous_events *client_events(struct client *client);

enum client_command_kind {
    CLIENT_CONNECT,    /* `host`, `port`, `password` */
    CLIENT_DISCONNECT, /* also leaves all groups */
    CLIENT_JOIN,       /* `group`, `password`, `user`, `user_password` */
    CLIENT_LEAVE,      /* `group` */
    CLIENT_SEND,       /* the rest; to `user` of `group`, where NULL or "" means all */
};

/* Names have at most MAX_NAME_BYTES. Text that is NULL counts as "". */
struct client_command {
    enum client_command_kind verb;
    const char *host, *group, *user, *password, *user_password;
    int port;

    struct typed_data content; /* of 1 to MAX_PEER_MESSAGE_BYTES */
    double due_seconds;        /* since 1970, or 0 */
    int packet_bytes;
    bool is_reliable, is_osc;
    bool must_find; /* it is a problem if there is no such group or user */
};

/* For the host's thread: copies the order, and does not wait. Wake the port after it. What comes
 * of it is in the news. False without memory. */
bool client_post_command(struct client *client, const struct client_command *command);
