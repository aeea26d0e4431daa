#include "peers/rendezvous/client/peer.h"

#include "base/numbers.h"

/* Longer than any client takes to log in again once its server is back. */
static const double UNLISTED_SILENCE_SECONDS = 15;

double peer_silence_deadline(const struct peer *peer)
{
    return peer_now(peer) + UNLISTED_SILENCE_SECONDS;
}

void peer_postpone_expiry(struct peer *peer)
{
    if (!peer->has_left) peer->expires_at = greater(peer->expires_at, peer_silence_deadline(peer));
}

void peer_post_event(const struct peer *peer, struct rendezvous_event event)
{
    event.id = peer->id;
    event.address = peer->route.address;
    event.address.peer = peer->name;
    event.is_relayed = peer->route.is_relayed;
    rendezvous_events_post(&peer->context->events, &event);
}
