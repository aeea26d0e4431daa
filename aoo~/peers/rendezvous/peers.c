#include "base/numbers.h"
#include "peers/rendezvous/peer.h"

#include <stdlib.h>

/* Kin that the server has lost may only have lost the server. They get this long to answer. */
static const double GRACE_SECONDS = 1;

/* Longer than anyone takes to find a server that is back. */
static const double UNLISTED_SILENCE_SECONDS = 15;

void peer_tell(const struct peer *peer, struct rendezvous_event event)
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
    outbound_clear(&peer->outbound);
    inbound_clear(&peer->inbound);
    free(peer);
}

static void drop_the_gone(struct client *client)
{
    for (struct peer **place = &client->peers; *place;) {
        struct peer *peer = *place;
        if (client->now.seconds < peer->gone_at) {
            place = &peer->next;
            continue;
        }
        mail_reset(peer);
        if (peer->is_linked)
            peer_tell(peer, (struct rendezvous_event){.kind = RENDEZVOUS_PEER_LEAVE});
        release(place);
    }
}

static bool is_kin(const struct control *notice)
{
    return strcmp(notice->version, CONTROL_VERSION) == 0;
}

/* Whether a peer that we have cannot be there any more, if the notice is true. */
static bool is_displaced(const struct peer *peer, const struct peer_name *name,
                         const struct control *notice)
{
    const bool is_same_place =
        address_equal(public_address(&peer->candidates), public_address(&notice->candidates));
    if (peer->name != name) return peer->is_listed ? peer->id == notice->user_id : is_same_place;
    return !peer->is_linked || peer->is_kin != is_kin(notice) || !(peer->is_kin || is_same_place);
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

void peers_list(struct client *client, const struct membership *membership,
                const struct control *notice)
{
    if (strcmp(notice->user, membership->user) == 0) return;
    const bool is_sound =
        *notice->user && strlen(notice->user) <= MAX_NAME_BYTES && notice->candidates.count > 0;
    const struct peer_name *name =
        is_sound ? peer_name_make(membership->group, notice->user) : NULL;
    for (struct peer *peer = client->peers; name && peer; peer = peer->next)
        if (peer->membership == membership && is_displaced(peer, name, notice))
            peer->gone_at = -INFINITY;
    drop_the_gone(client);

    struct peer *peer = name ? find_or_add(client, name) : NULL;
    if (!peer) {
        rendezvous_events_post_failure(
            &client->event, "peer", is_sound ? "too_many" : "unusable",
            "ignoring user %.100s of group %.100s: %s", notice->user, membership->group,
            is_sound ? "there are too many" : "it has no usable name or address");
        return;
    }
    peer->membership = membership;
    peer->group_id = membership->group_id;
    peer->own_id = membership->user_id;
    peer->id = notice->user_id;
    peer->is_kin = is_kin(notice);
    peer->candidates = notice->candidates;
    peer->relay = membership->relay;
    peer->listed_at = client->now.seconds;
    peer->is_listed = true;
    peer->gone_at = INFINITY;
    link_restart(peer);
    peer_tell(peer, (struct rendezvous_event){.kind = peer->is_linked ? RENDEZVOUS_PEER_CHANGE
                                                                      : RENDEZVOUS_HANDSHAKE});
}

void peers_unlist(struct client *client, const struct membership *membership, int32_t id)
{
    for (struct peer *peer = client->peers; peer; peer = peer->next) {
        if (peer->membership != membership || !peer->is_listed || peer->id != id) continue;
        const bool may_be_there = peer->is_kin && peer->is_linked && !peer->has_left;
        peer->is_listed = false;
        peer->ping_due = peer->gone_at = client->now.seconds;
        if (may_be_there) peer->gone_at += GRACE_SECONDS + 2 * peer->round_trip_seconds;
    }
    drop_the_gone(client);
}

/* While the server is away silence means nothing, since the relay is away too. */
void peers_lose_server(struct client *client)
{
    for (struct peer *peer = client->peers; peer; peer = peer->next) {
        if (peer->has_left || !peer->is_linked) peer->gone_at = client->now.seconds;
        if (peer->gone_at > client->now.seconds + GRACE_SECONDS) peer->gone_at = INFINITY;
        peer->is_listed = false;
    }
}

void peers_rejoin(struct client *client, const struct membership *membership)
{
    for (struct peer *peer = client->peers; peer; peer = peer->next)
        if (peer->membership == membership)
            peer->gone_at = lesser(peer->gone_at, client->now.seconds + UNLISTED_SILENCE_SECONDS);
}

void peer_note_life(struct peer *peer)
{
    if (!peer->has_left)
        peer->gone_at =
            greater(peer->gone_at, peer->client->now.seconds + UNLISTED_SILENCE_SECONDS);
}

void peers_forget_group(struct client *client, const struct membership *membership)
{
    for (struct peer **place = &client->peers; *place;) {
        struct peer *peer = *place;
        if (peer->membership != membership) {
            place = &peer->next;
            continue;
        }
        if (peer->is_linked)
            peer_tell(peer, (struct rendezvous_event){.kind = RENDEZVOUS_PEER_FORGOTTEN});
        if (peer->is_linked && peer->is_kin)
            peer_send(peer, &peer->route,
                      (struct peer_packet){.verb = PEER_BYE, .tokens = peer->tokens});
        release(place);
    }
}

double peers_service(struct client *client)
{
    drop_the_gone(client);
    double due = INFINITY;
    for (struct peer *peer = client->peers; peer; peer = peer->next) {
        due = lesser(due, lesser(peer->gone_at, link_service(peer)));
        due = lesser(due, mail_service(peer));
    }
    return due;
}

void peers_destroy(struct client *client)
{
    while (client->peers) release(&client->peers);
}
