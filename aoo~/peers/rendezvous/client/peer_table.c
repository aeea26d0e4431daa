#include "base/numbers.h"
#include "peers/rendezvous/client/peer.h"

#include <stdlib.h>

/* Kin that the server has lost may only have lost the server. They get this long to answer. */
static const double GRACE_SECONDS = 1;

/* Longer than anyone takes to find a server that is back. */
static const double UNLISTED_SILENCE_SECONDS = 15;

void peer_post_event(const struct peer *peer, struct rendezvous_event event)
{
    event.id = peer->id;
    event.address = peer->route.address;
    event.address.peer = peer->name;
    event.is_relayed = peer->route.is_relayed;
    rendezvous_events_post(&peer->client->event, &event);
}

static void release(struct peer **place)
{
    struct peer *peer = *place;
    *place = peer->next;
    peer->client->peer_count--;
    peer_send_queue_clear(&peer->send_queue);
    peer_reassembler_clear(&peer->reassembler);
    free(peer);
}

static void remove_expired(struct client *client)
{
    for (struct peer **place = &client->peers; *place;) {
        struct peer *peer = *place;
        if (client->now.seconds < peer->expires_at) {
            place = &peer->next;
            continue;
        }
        peer_messages_reset(peer);
        if (peer->is_linked)
            peer_post_event(peer, (struct rendezvous_event){.kind = RENDEZVOUS_PEER_LEAVE});
        release(place);
    }
}

static bool uses_tokens(const struct control *message)
{
    return strcmp(message->version, CONTROL_VERSION) == 0;
}

/* Whether a peer that we have cannot be there any more, if the notice is true. */
static bool is_displaced(const struct peer *peer, const struct peer_name *name,
                         const struct control *message)
{
    const bool is_same_place =
        address_equal(public_address(&peer->candidates), public_address(&message->candidates));
    if (peer->name != name) return peer->is_listed ? peer->id == message->user_id : is_same_place;
    return !peer->is_linked || peer->uses_tokens != uses_tokens(message) ||
           !(peer->uses_tokens || is_same_place);
}

static struct peer *find_or_add(struct client *client, const struct peer_name *name)
{
    struct peer **place = &client->peers;
    while (*place && (*place)->name != name) place = &(*place)->next;
    if (*place || client->peer_count == MAX_PEERS_OF_CLIENT) return *place;
    *place = calloc(1, sizeof **place);
    if (!*place) return NULL;
    (*place)->client = client;
    (*place)->name = name;
    (*place)->tokens.sender = random_next(&client->random) | 1;
    client->peer_count++;
    return *place;
}

void peer_table_take_join(struct client *client, const struct membership *membership,
                          const struct control *message)
{
    if (strcmp(message->user, membership->user) == 0) return;
    const bool is_valid =
        *message->user && strlen(message->user) <= MAX_NAME_BYTES && message->candidates.count > 0;
    const struct peer_name *name =
        is_valid ? peer_name_make(membership->group, message->user) : NULL;
    for (struct peer *peer = client->peers; name && peer; peer = peer->next)
        if (peer->membership == membership && is_displaced(peer, name, message))
            peer->expires_at = -INFINITY;
    remove_expired(client);

    struct peer *peer = name ? find_or_add(client, name) : NULL;
    if (!peer) {
        rendezvous_events_post_failure(
            &client->event, "peer", is_valid ? "too_many" : "unusable",
            "ignoring user %.100s of group %.100s: %s", message->user, membership->group,
            is_valid ? "there are too many" : "it has no usable name or address");
        return;
    }
    peer->membership = membership;
    peer->group_id = membership->group_id;
    peer->own_id = membership->user_id;
    peer->id = message->user_id;
    peer->uses_tokens = uses_tokens(message);
    peer->candidates = message->candidates;
    peer->relay = membership->relay;
    peer->listed_at = client->now.seconds;
    peer->is_listed = true;
    peer->expires_at = INFINITY;
    peer_link_restart(peer);
    peer_post_event(peer,
                    (struct rendezvous_event){.kind = peer->is_linked ? RENDEZVOUS_PEER_CHANGE
                                                                      : RENDEZVOUS_HANDSHAKE});
}

void peer_table_take_leave(struct client *client, const struct membership *membership, int32_t id)
{
    for (struct peer *peer = client->peers; peer; peer = peer->next) {
        if (peer->membership != membership || !peer->is_listed || peer->id != id) continue;
        const bool may_be_there = peer->uses_tokens && peer->is_linked && !peer->has_left;
        peer->is_listed = false;
        peer->ping_due = peer->expires_at = client->now.seconds;
        if (may_be_there) peer->expires_at += GRACE_SECONDS + 2 * peer->round_trip_seconds;
    }
    remove_expired(client);
}

/* While the server is away silence means nothing, since the relay is away too. */
void peer_table_lose_server(struct client *client)
{
    for (struct peer *peer = client->peers; peer; peer = peer->next) {
        if (peer->has_left || !peer->is_linked) peer->expires_at = client->now.seconds;
        if (peer->expires_at > client->now.seconds + GRACE_SECONDS) peer->expires_at = INFINITY;
        peer->is_listed = false;
    }
}

void peer_table_rejoin(struct client *client, const struct membership *membership)
{
    for (struct peer *peer = client->peers; peer; peer = peer->next)
        if (peer->membership == membership)
            peer->expires_at =
                lesser(peer->expires_at, client->now.seconds + UNLISTED_SILENCE_SECONDS);
}

void peer_postpone_expiry(struct peer *peer)
{
    if (!peer->has_left)
        peer->expires_at =
            greater(peer->expires_at, peer->client->now.seconds + UNLISTED_SILENCE_SECONDS);
}

void peer_table_forget_group(struct client *client, const struct membership *membership)
{
    for (struct peer **place = &client->peers; *place;) {
        struct peer *peer = *place;
        if (peer->membership != membership) {
            place = &peer->next;
            continue;
        }
        if (peer->is_linked)
            peer_post_event(peer, (struct rendezvous_event){.kind = RENDEZVOUS_PEER_FORGOTTEN});
        if (peer->is_linked && peer->uses_tokens)
            peer_path_send(peer, &peer->route,
                           (struct peer_packet){.verb = PEER_BYE, .tokens = peer->tokens});
        release(place);
    }
}

double peer_table_service(struct client *client)
{
    remove_expired(client);
    double due = INFINITY;
    for (struct peer *peer = client->peers; peer; peer = peer->next) {
        due = lesser(due, lesser(peer->expires_at, peer_link_service(peer)));
        due = lesser(due, peer_messages_service(peer));
    }
    return due;
}

void peer_table_clear(struct client *client)
{
    while (client->peers) release(&client->peers);
}
