/* A rendezvous client. It logs in to a server, joins groups, finds a path to each other user of
 * those groups (its peers), and restores all that by itself after any failure. Its parts are in
 * client/; client/context.h lists them.
 *
 * It runs on the port's thread, as a packet hook on the port that the streams use. It labels
 * packets from a peer with that peer's name, and sends packets that are addressed to a name to the
 * peer's current address. The host's thread posts commands to it and takes its events. */
#pragma once

#include "peers/rendezvous/bounds.h"
#include "peers/rendezvous/client/command.h"
#include "peers/rendezvous/control_connection.h"
#include "peers/rendezvous/event.h"
#include "stream/packet_hook.h"

struct client;

/* The connection belongs to the caller, and must outlast the client. NULL without memory. */
struct client *client_create(struct control_connection *connection, int own_port, uint64_t seed);

/* Detach its hook from the port first. */
void client_destroy(struct client *client);

struct packet_hook *client_hook(struct client *client);
struct rendezvous_events *client_events(struct client *client);

/* For the host's thread. Copies the command and does not wait; wake the port afterwards. The
 * outcome is reported as events. False without memory. */
bool client_post_command(struct client *client, const struct client_command *command);
