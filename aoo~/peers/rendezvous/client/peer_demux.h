/* Finds the peer that a packet is from or for, and passes the peers' own packets (pings, messages)
 * to the module that handles them. `peers` is the first of the client's list of peers. For the
 * port's thread. */
#pragma once

#include "peers/rendezvous/client/peer.h"

/* Returns false, and does nothing, if none of the peers can have sent it. */
bool peer_demux_take(struct peer *peers, const struct peer_path *path, struct peer_packet *packet);

/* The peer that has sent a stream's packet on this path, or NULL. Notes that it was heard. */
struct peer *peer_demux_find_by_path(struct peer *peers, const struct peer_path *path);

/* Whether it is the address of any peer's relay. */
bool peer_demux_is_relay(const struct peer *peers, const struct address *address);

/* Addresses a stream's packet for a peer's name to that peer's route. False if there is no such
 * peer, or no route yet. */
bool peer_demux_redirect(struct peer *peers, struct packet *packet);
