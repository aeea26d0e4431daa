#include "peers/rendezvous/client/peer_demux.h"

#include "base/address_text.h"
#include "peers/rendezvous/client/peer_link.h"
#include "peers/rendezvous/client/peer_messages.h"
#include "peers/rendezvous/client/peer_path.h"

#include <math.h>

/* For this long after it was listed, a peer that we have not reached yet may ping from any address.
 * That covers the handshake, which takes up to 10 s with a relay. */
static const double OPEN_SECONDS = 12;

/* A client that shares two groups with us is two peers on one path. Prefer the one whose name a
 * stream sends to. */
struct peer *peer_demux_find_by_path(struct peer *peers, const struct peer_path *path)
{
    struct peer *found = NULL;
    for (struct peer *peer = peers; peer; peer = peer->next) {
        struct known_peer_path *known = peer->is_linked ? peer_path_find(peer, path) : NULL;
        if (!known) continue;
        known->heard_at = peer_now(peer);
        if (!peer->uses_tokens) peer_postpone_expiry(peer);
        if (peer->is_addressed) return peer;
        if (!found) found = peer;
    }
    return found;
}

/* Whether the address is on the peer's host. A symmetric NAT shows us another port than the server
 * saw, but the same IP address. A peer with a loopback address is on the server's host. */
static bool is_at_its_host(const struct peer *peer, const struct address *address)
{
    for (int i = 0; i < peer->candidates.count; i++)
        if (address_has_ip_of(&peer->candidates.items[i], address)) return true;
    return address_is_loopback(public_address(&peer->candidates)) &&
           address_has_ip_of(peer->context->server, address);
}

enum likelihood { UNLIKELY, PLAUSIBLE, KNOWN_PATH, PROVEN };

static enum likelihood rate_sender(struct peer *peer, const struct peer_path *path,
                                   const struct peer_packet *packet)
{
    if (peer->uses_tokens && packet->tokens.addressee == peer->tokens.sender) return PROVEN;
    if (peer->group_id != packet->group_id || peer->id != packet->sender_id) return UNLIKELY;
    if (peer_path_find(peer, path)) return KNOWN_PATH;
    if (packet->verb != PEER_PING && packet->verb != PEER_PONG) return UNLIKELY;
    const bool is_open = !peer->is_confirmed && peer_now(peer) < peer->listed_at + OPEN_SECONDS;
    return peer->is_listed && (is_open || is_at_its_host(peer, &path->address)) ? PLAUSIBLE
                                                                                : UNLIKELY;
}

/* Takes the most likely peer, since two may have the same ids for a while after the server has
 * restarted. */
static struct peer *find_sender(struct peer *peers, const struct peer_path *path,
                                const struct peer_packet *packet)
{
    struct peer *found = NULL;
    enum likelihood best = UNLIKELY;
    for (struct peer *peer = peers; peer; peer = peer->next) {
        const enum likelihood likelihood = rate_sender(peer, path, packet);
        if (likelihood <= best) continue;
        best = likelihood;
        found = peer;
    }
    return found;
}

static void take_bye(struct peer *peer, const struct link_tokens *tokens)
{
    if (tokens->addressee != peer->tokens.sender || tokens->sender != peer->tokens.addressee)
        return;
    peer->has_left = true;
    if (!peer->is_listed) peer->expires_at = -INFINITY;
}

bool peer_demux_take(struct peer *peers, const struct peer_path *path, struct peer_packet *packet)
{
    struct peer *peer = find_sender(peers, path, packet);
    if (!peer) return false;
    switch (packet->verb) {
    case PEER_PING: peer_link_take_ping(peer, peers, path, packet); break;
    case PEER_PONG: peer_link_take_pong(peer, peers, path, packet); break;
    case PEER_BYE: take_bye(peer, &packet->tokens); break;
    default: peer_messages_take(peer, path, packet); break;
    }
    return true;
}

bool peer_demux_is_relay(const struct peer *peers, const struct address *address)
{
    for (const struct peer *peer = peers; peer; peer = peer->next)
        if (address_equal(&peer->relay, address)) return true;
    return false;
}

bool peer_demux_redirect(struct peer *peers, struct packet *packet)
{
    struct peer *peer = peers;
    while (peer && peer->name != packet->address.peer) peer = peer->next;
    if (!peer || !peer->is_linked) return false;
    peer->is_addressed = true;
    peer_path_address_packet(peer, &peer->route, packet);
    return true;
}
