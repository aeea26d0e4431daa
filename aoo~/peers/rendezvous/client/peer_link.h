/* Finds a working path to one peer, and keeps checking it. It pings all the peer's addresses, which
 * also opens our NAT for the peer (UDP hole punching), and falls back to the relay. For the port's
 * thread. */
#pragma once

#include "peers/rendezvous/client/peer.h"

/* Begins a new search for a path. A linked peer keeps its route meanwhile. */
void peer_link_restart(struct peer *peer);

/* `peers` is as for peer_path_learn(). */
void peer_link_take_ping(struct peer *peer, struct peer *peers, const struct peer_path *path,
                         const struct peer_packet *ping);
void peer_link_take_pong(struct peer *peer, struct peer *peers, const struct peer_path *path,
                         const struct peer_packet *pong);

/* Sends the pings that are due. Returns when to call it again. */
double peer_link_service(struct peer *peer);
