/* Messages to and from peers, as opposed to their audio: connects a peer's send queue and
 * reassembler to its route and to the host's events. For the port's thread. */
#pragma once

#include "peers/rendezvous/client/command.h"
#include "peers/rendezvous/client/peer.h"

/* Sends to each linked peer in the list that the command names. False if there is none. */
bool peer_messages_send(struct peer *peers, const struct client_command *command);

/* Takes a fragment of a message, or acknowledgements. */
void peer_messages_take(struct peer *peer, const struct peer_path *path,
                        struct peer_packet *packet);

/* Sends and resends reliable messages. Returns when to call it again, or INFINITY. */
double peer_messages_service(struct peer *peer);

/* Drops all that is under way, and reports if reliable messages are lost by that. */
void peer_messages_reset(struct peer *peer);
