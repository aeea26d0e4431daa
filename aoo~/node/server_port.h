/* Runs a rendezvous server (peers/rendezvous/server.h) on one port number: UDP on that port's
 * thread, and TCP on a thread of its own. Open and close it from the host's thread. */
#pragma once

#include "node/node.h"
#include "peers/rendezvous/server.h"

struct server_config {
    int port; /* 0 takes a free one */
    int max_clients;
    bool is_relaying;
    const char *password;
};

struct server_port;

/* NULL if it fails. */
struct server_port *server_port_open(const struct server_config *config, struct problem *problem);

/* Closes all connections, without telling any client that the others have left. Closing NULL does
 * nothing. */
void server_port_close(struct server_port *self);

int server_port_number(const struct server_port *self);

/* For its events, and for the settings that any thread may change. */
struct server *server_port_server(struct server_port *self);

/* The most descriptors that a server takes beyond one for each client. */
enum { SERVER_SPARE_DESCRIPTORS = SERVER_MAX_PENDING_LOGINS + 64 };
