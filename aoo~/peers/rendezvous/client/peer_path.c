#include "peers/rendezvous/client/peer_path.h"

#include "wire/aoo2_net/relay_packet.h"

/* A path that has been silent for this long is forgotten, since its address may be given to someone
 * else. */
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
            (peer_now(peer) < known->heard_at + PATH_SECONDS ||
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

void peer_path_learn(struct peer *peer, struct peer *peers, const struct peer_path *path)
{
    struct known_peer_path *known = peer_path_find(peer, path);
    for (struct peer *other = known ? NULL : peers; other; other = other->next) {
        struct known_peer_path *taken = peer_path_find(other, path);
        if (taken && other->group == peer->group) *taken = (struct known_peer_path){0};
    }
    *(known ? known : stalest_path(peer)) = (struct known_peer_path){*path, peer_now(peer)};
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
    struct packet written = {.bytes = outbox_begin(peer->context->outbox)};
    written.size = peer_packet_write(&packet, written.bytes, MAX_PACKET_BYTES);
    if (written.size == 0) return;
    peer_path_address_packet(peer, path, &written);
    written.address.is_tentative = true;
    outbox_end(peer->context->outbox, &written.address, written.size);
}
