/* The thread that owns a rendezvous client's TCP connection, so that neither name lookups nor
 * sockets hold up the port's thread. It carries out the commands of a control connection, and posts
 * its events. Start and stop it from the host's thread. */
#pragma once

#include "node/node.h"
#include "peers/rendezvous/control_connection.h"

/* It wakes the node when it has something for the client. NULL if it fails. */
struct control_connection *control_socket_start(struct node *node, struct problem *problem);

/* Stopping NULL does nothing. */
void control_socket_stop(struct control_connection *connection);
