/* A rendezvous client's TCP connection, kept by a thread of its own, so that neither lookups nor
 * sockets hold up the port. */
#pragma once

#include "node/node.h"
#include "peers/rendezvous/control_connection.h"

/* It wakes the node when it has something for the client. NULL if it fails. */
struct control_connection *control_socket_start(struct node *node, struct problem *problem);

/* Stopping NULL does nothing. */
void control_socket_stop(struct control_connection *connection);
