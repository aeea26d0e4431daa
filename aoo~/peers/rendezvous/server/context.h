/* What the parts of the rendezvous server share, on the thread that serves its TCP connections.
 * server.c logs clients in and dispatches their requests; it calls groups.c, and both call
 * connection.c and udp_relay.c. */
#pragma once

#include "peers/rendezvous/event.h"

struct server_context {
    double now_seconds;
    int client_count;                /* of the connections that are logged in */
    struct rendezvous_events events; /* the host's thread takes them */
};
