#include "peers/rendezvous/client/peer_table.h"

#include "base/numbers.h"
#include "peers/rendezvous/client/peer_link.h"
#include "peers/rendezvous/client/peer_messages.h"
#include "peers/rendezvous/client/peer_path.h"

#include <stdlib.h>

/* A peer that the server has unlisted may only have lost its connection to the server. If it uses
 * tokens, it gets this long, plus two round trips, to answer a ping. */
static const double GRACE_SECONDS = 1;

static void release(struct peer_table *table, struct peer **place)
{
    struct peer *peer = *place;
    *place = peer->next;
    table->count--;
    peer_send_queue_clear(&peer->send_queue);
    peer_reassembler_clear(&peer->reassembler);
    free(peer);
}

static void remove_expired(struct peer_table *table)
{
    for (struct peer **place = &table->first; *place;) {
        struct peer *peer = *place;
        if (peer_now(peer) < peer->expires_at) {
            place = &peer->next;
            continue;
        }
        peer_messages_reset(peer);
        if (peer->is_linked)
            peer_post_event(peer, (struct rendezvous_event){.kind = RENDEZVOUS_PEER_LEAVE});
        release(table, place);
    }
}

static bool uses_tokens(const struct control *message)
{
    return strcmp(message->version, CONTROL_VERSION) == 0;
}

/* Whether the server's message about `name` shows that a peer in our table is stale: another user
 * has its id or its address, or it has come back as a new client. */
static bool is_displaced(const struct peer *peer, const struct peer_name *name,
                         const struct control *message)
{
    const bool is_same_place =
        address_equal(public_address(&peer->candidates), public_address(&message->candidates));
    if (peer->name != name) return peer->is_listed ? peer->id == message->user_id : is_same_place;
    return !peer->is_linked || peer->uses_tokens != uses_tokens(message) ||
           !(peer->uses_tokens || is_same_place);
}

static struct peer *find_or_add(struct peer_table *table, const struct peer_name *name)
{
    struct peer **place = &table->first;
    while (*place && (*place)->name != name) place = &(*place)->next;
    if (*place || table->count == MAX_PEERS_OF_CLIENT) return *place;
    *place = calloc(1, sizeof **place);
    if (!*place) return NULL;
    (*place)->context = table->context;
    (*place)->name = name;
    (*place)->tokens.sender = random_next(&table->context->random) | 1; /* 0 would mean none */
    table->count++;
    return *place;
}

void peer_table_take_join(struct peer_table *table, const struct peer_group *group,
                          const struct control *message)
{
    if (strcmp(message->user, group->own_name) == 0) return;
    const bool is_valid =
        *message->user && strlen(message->user) <= MAX_NAME_BYTES && message->candidates.count > 0;
    const struct peer_name *name = is_valid ? peer_name_make(group->name, message->user) : NULL;
    for (struct peer *peer = table->first; name && peer; peer = peer->next)
        if (peer->group == group && is_displaced(peer, name, message)) peer->expires_at = -INFINITY;
    remove_expired(table);

    struct peer *peer = name ? find_or_add(table, name) : NULL;
    if (!peer) {
        rendezvous_events_post_failure(
            &table->context->events, "peer", is_valid ? "too_many" : "unusable",
            "ignoring user %.100s of group %.100s: %s", message->user, group->name,
            is_valid ? "there are too many" : "it has no usable name or address");
        return;
    }
    peer->group = group;
    peer->group_id = group->id;
    peer->own_id = group->own_id;
    peer->id = message->user_id;
    peer->uses_tokens = uses_tokens(message);
    peer->candidates = message->candidates;
    peer->relay = group->relay;
    peer->listed_at = peer_now(peer);
    peer->is_listed = true;
    peer->expires_at = INFINITY;
    peer_link_restart(peer);
    peer_post_event(peer,
                    (struct rendezvous_event){.kind = peer->is_linked ? RENDEZVOUS_PEER_CHANGE
                                                                      : RENDEZVOUS_HANDSHAKE});
}

void peer_table_take_leave(struct peer_table *table, const struct peer_group *group, int32_t id)
{
    for (struct peer *peer = table->first; peer; peer = peer->next) {
        if (peer->group != group || !peer->is_listed || peer->id != id) continue;
        const bool may_be_there = peer->uses_tokens && peer->is_linked && !peer->has_left;
        peer->is_listed = false;
        peer->ping_due = peer->expires_at = peer_now(peer);
        if (may_be_there) peer->expires_at += GRACE_SECONDS + 2 * peer->round_trip_seconds;
    }
    remove_expired(table);
}

/* While the server is away its relay is away too, so silence does not show that a peer has gone. */
void peer_table_lose_server(struct peer_table *table)
{
    for (struct peer *peer = table->first; peer; peer = peer->next) {
        if (peer->has_left || !peer->is_linked) peer->expires_at = peer_now(peer);
        if (peer->expires_at > peer_now(peer) + GRACE_SECONDS) peer->expires_at = INFINITY;
        peer->is_listed = false;
    }
}

void peer_table_rejoin(struct peer_table *table, const struct peer_group *group)
{
    for (struct peer *peer = table->first; peer; peer = peer->next)
        if (peer->group == group)
            peer->expires_at = lesser(peer->expires_at, peer_silence_deadline(peer));
}

void peer_table_forget_group(struct peer_table *table, const struct peer_group *group)
{
    for (struct peer **place = &table->first; *place;) {
        struct peer *peer = *place;
        if (peer->group != group) {
            place = &peer->next;
            continue;
        }
        if (peer->is_linked)
            peer_post_event(peer, (struct rendezvous_event){.kind = RENDEZVOUS_PEER_FORGOTTEN});
        if (peer->is_linked && peer->uses_tokens)
            peer_path_send(peer, &peer->route,
                           (struct peer_packet){.verb = PEER_BYE, .tokens = peer->tokens});
        release(table, place);
    }
}

double peer_table_service(struct peer_table *table)
{
    remove_expired(table);
    double due = INFINITY;
    for (struct peer *peer = table->first; peer; peer = peer->next) {
        due = lesser(due, lesser(peer->expires_at, peer_link_service(peer)));
        due = lesser(due, peer_messages_service(peer));
    }
    return due;
}

void peer_table_clear(struct peer_table *table)
{
    while (table->first) release(table, &table->first);
}
