#include "base/address_text.h"
#include "peers/rendezvous/client/peer.h"
#include "wire/aoo2_net/relay_packet.h"

/* For this long after it was listed, a peer that is yet to be reached may come from anywhere. */
static const double OPEN_SECONDS = 12;

/* An address that a peer no longer uses may become someone else's. */
static const double PATH_SECONDS = 30;

bool peer_path_equal(const struct peer_path *a, const struct peer_path *b)
{
    return a->is_relayed == b->is_relayed && address_equal(&a->address, &b->address);
}

struct known_peer_path *peer_path_find(struct peer *peer, const struct peer_path *path)
{
    for (struct known_peer_path *known = peer->known; known < peer->known + MAX_KNOWN_PEER_PATHS;
         known++)
        if (peer_path_equal(&known->path, path) &&
            (peer->client->now.seconds < known->heard_at + PATH_SECONDS ||
             peer_path_equal(&peer->route, path)))
            return known;
    return NULL;
}

static struct known_peer_path *stalest_path(struct peer *peer)
{
    struct known_peer_path *stalest = peer->known;
    for (struct known_peer_path *known = peer->known; known < peer->known + MAX_KNOWN_PEER_PATHS;
         known++) {
        if (known->path.address.port == 0) return known;
        if (known->heard_at < stalest->heard_at) stalest = known;
    }
    return stalest;
}

void peer_path_learn(struct peer *peer, const struct peer_path *path)
{
    struct known_peer_path *known = peer_path_find(peer, path);
    for (struct peer *other = known ? NULL : peer->client->peers; other; other = other->next) {
        struct known_peer_path *taken = peer_path_find(other, path);
        if (taken && other->membership == peer->membership) *taken = (struct known_peer_path){0};
    }
    *(known ? known : stalest_path(peer)) =
        (struct known_peer_path){*path, peer->client->now.seconds};
}

void peer_path_address_packet(const struct peer *peer, const struct peer_path *path,
                              struct packet *packet)
{
    const bool is_wrapped = path->is_relayed && peer->relay.port != 0;
    const struct relay_packet wrapper = {true, path->address, .size = packet->size};
    if (is_wrapped)
        packet->size = relay_packet_write(&wrapper, packet->bytes, packet->bytes,
                                          packet->size + MAX_WRAPPER_BYTES);
    packet->address = is_wrapped ? peer->relay : path->address;
}

void peer_path_send(struct peer *peer, const struct peer_path *path, struct peer_packet packet)
{
    packet.group_id = peer->group_id;
    packet.sender_id = peer->own_id;
    struct packet written = {.bytes = outbox_begin(peer->client->outbox)};
    written.size = peer_packet_write(&packet, written.bytes, MAX_PACKET_BYTES);
    if (written.size == 0) return;
    peer_path_address_packet(peer, path, &written);
    written.address.is_tentative = true;
    outbox_end(peer->client->outbox, &written.address, written.size);
}

/* Someone who shares two groups with us is two peers. The streams know best by which name. */
struct peer *peer_table_find_by_path(struct client *client, const struct peer_path *path)
{
    struct peer *found = NULL;
    for (struct peer *peer = client->peers; peer; peer = peer->next) {
        struct known_peer_path *known = peer->is_linked ? peer_path_find(peer, path) : NULL;
        if (!known) continue;
        known->heard_at = client->now.seconds;
        if (!peer->uses_tokens) peer_postpone_expiry(peer);
        if (peer->is_addressed) return peer;
        if (!found) found = peer;
    }
    return found;
}

/* A symmetric NAT gives it another port than the server saw, but the same host. */
static bool is_at_its_host(const struct peer *peer, const struct address *address)
{
    for (int i = 0; i < peer->candidates.count; i++)
        if (address_has_ip_of(&peer->candidates.items[i], address)) return true;
    return address_is_loopback(public_address(&peer->candidates)) &&
           address_has_ip_of(&peer->client->login.server, address);
}

enum likelihood { UNLIKELY, PLAUSIBLE, KNOWN_PATH, PROVEN };

static enum likelihood rate_sender(struct peer *peer, const struct peer_path *path,
                                   const struct peer_packet *packet)
{
    if (peer->uses_tokens && packet->tokens.addressee == peer->tokens.sender) return PROVEN;
    if (peer->group_id != packet->group_id || peer->id != packet->sender_id) return UNLIKELY;
    if (peer_path_find(peer, path)) return KNOWN_PATH;
    if (packet->verb != PEER_PING && packet->verb != PEER_PONG) return UNLIKELY;
    const bool is_open =
        !peer->is_confirmed && peer->client->now.seconds < peer->listed_at + OPEN_SECONDS;
    return peer->is_listed && (is_open || is_at_its_host(peer, &path->address)) ? PLAUSIBLE
                                                                                : UNLIKELY;
}

/* After a restart of the server, two peers may have the same ids for a while. */
struct peer *peer_table_find_sender(struct client *client, const struct peer_path *path,
                                    const struct peer_packet *packet)
{
    struct peer *found = NULL;
    enum likelihood best = UNLIKELY;
    for (struct peer *peer = client->peers; peer; peer = peer->next) {
        const enum likelihood likelihood = rate_sender(peer, path, packet);
        if (likelihood <= best) continue;
        best = likelihood;
        found = peer;
    }
    return found;
}
