/* The paths to one peer, direct or through the relay: those on which it has been heard, and how to
 * send on one. For the port's thread. */
#pragma once

#include "peers/rendezvous/client/peer.h"

bool peer_path_equal(const struct peer_path *a, const struct peer_path *b);

/* NULL unless the peer has been heard on that path recently, or it is the peer's route. */
struct known_peer_path *peer_path_find(struct peer *peer, const struct peer_path *path);

/* The peer has been heard on that path. Any other peer of its group, in the list `peers`, loses the
 * path. */
void peer_path_learn(struct peer *peer, struct peer *peers, const struct peer_path *path);

/* Fills in our ids, and sends the packet. */
void peer_path_send(struct peer *peer, const struct peer_path *path, struct peer_packet packet);

/* Addresses a packet for the path. For the relay it adds a wrapper in place, so the packet needs
 * room for MAX_WRAPPER_BYTES more. */
void peer_path_address_packet(const struct peer *peer, const struct peer_path *path,
                              struct packet *packet);
