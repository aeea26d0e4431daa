/* What the host's thread tells a rendezvous client to do, by client_post_command(). */
#pragma once

#include "base/typed_data.h"

#include <stdbool.h>

enum client_command_kind {
    CLIENT_CONNECT,    /* `host`, `port`, `password` */
    CLIENT_DISCONNECT, /* also leaves all groups */
    CLIENT_JOIN,       /* `group`, `password`, `user`, `user_password` */
    CLIENT_LEAVE,      /* `group` */
    CLIENT_SEND,       /* to `user` of `group`, where NULL or "" means all */
};

/* Names have at most MAX_NAME_BYTES. Text that is NULL counts as "". */
struct client_command {
    enum client_command_kind kind;
    const char *host, *group, *user, *password, *user_password;
    int port;

    /* For CLIENT_SEND. */
    struct typed_data content; /* of 1 to MAX_PEER_MESSAGE_BYTES */
    double due_seconds;        /* the timestamp, since 1970; 0 for none */
    int packet_bytes;
    bool is_reliable, is_osc;
    bool must_find; /* report a failure if there is no such group or user */
};
