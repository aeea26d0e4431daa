/* Runs a rendezvous client (peers/rendezvous/client.h) on a port, with a thread for its TCP
 * connection. It also keeps the list of peers that the host has been told of, where streams on the
 * same port look names up. For the host's thread; only opening and closing may wait, for a
 * moment. */
#pragma once

#include "node/node.h"
#include "peers/rendezvous/client.h"

struct client_port;

/* A port has one client at most. NULL if it fails. Closing NULL does nothing. */
struct client_port *client_port_open(int port, struct problem *problem);
void client_port_close(struct client_port *self);

/* False without memory. */
bool client_port_post_command(struct client_port *self, const struct client_command *command);

/* The next event, for free(); NULL if there is none. Taking it updates the list of peers. */
struct rendezvous_event *client_port_take_event(struct client_port *self);

struct listed_peer {
    struct address address; /* with its `peer` */
    int32_t id;
    bool is_relayed;
};

/* The list is valid until the next event is taken. */
const struct listed_peer *client_port_peers(const struct client_port *self, int *count);

/* These two are for the streams on a node, which may be NULL. */

/* Gives the address its `peer`, if the client there has one at that address. */
void client_port_name_address(const struct node *node, struct address *address);

/* Finds the address of a peer by name. False if the client on that node does not have that peer
 * now. */
bool client_port_find_peer(const struct node *node, const char *group, const char *user,
                           struct address *address, struct problem *problem);
