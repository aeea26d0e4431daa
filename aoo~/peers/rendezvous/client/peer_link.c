#include "peers/rendezvous/client/peer_link.h"

#include "base/address_text.h"
#include "base/numbers.h"
#include "peers/rendezvous/client/peer_messages.h"
#include "peers/rendezvous/client/peer_path.h"
#include "wire/ntp.h"

/* From an answer to the next ping. It is also how often the host gets a ping event. */
static const double PING_SECONDS = 1;

/* A route without an answer for this long counts as broken. Several pings go out in that time. */
static const double SILENCE_SECONDS = 2.5;

/* A ping on a path worth trying is answered with a ping of ours, but at most this often, so that
 * two peers do not ping each other without pause. */
static const double PING_BACK_SECONDS = 0.1;

/* Between pings that get no answer: short while the search is young, and long once it has
 * failed. */
static const double PROBE_SECONDS = 0.25, IDLE_PROBE_SECONDS = 2;

/* How long the search may take before the host is told of a timeout; twice that with a relay. It is
 * AOO 2.0's value. */
static const double HANDSHAKE_SECONDS = 5;

/* How long the direct paths are tried alone before the relay is tried too. */
static const double TOKEN_PEER_RELAY_SECONDS = 2;

/* Round trips are measured on the wall clock, which can jump, so longer ones are not believed. */
static const double LONGEST_ROUND_TRIP_SECONDS = 2;

/* AOO 2.0 turns to the relay after HANDSHAKE_SECONDS. If a relayed ping reaches it before that, or
 * a direct one after, it sends its answers the wrong way for good. */
static const double LAST_DIRECT_SECONDS = 4.5, FIRST_RELAYED_SECONDS = 6.5;

static uint64_t wall_time(const struct peer *peer)
{
    return ntp_from_wall(peer_now(peer) + peer->context->now.wall_offset);
}

/* A ping with time 0 is a handshake: it tests a path, and measures nothing. */
static void send_ping(struct peer *peer, const struct peer_path *path, uint64_t time)
{
    struct peer_packet ping = {.verb = PEER_PING, .times = {time}};
    if (peer->uses_tokens) ping.tokens = peer->tokens;
    peer_path_send(peer, path, ping);
}

void peer_link_restart(struct peer *peer)
{
    peer->is_confirmed = peer->has_timed_out = false;
    peer->searching_since = peer->search_due = peer_now(peer);
    if (!peer->uses_tokens) peer_messages_reset(peer);
}

static bool is_silent(const struct peer *peer)
{
    return peer_now(peer) >= peer->answered_at + SILENCE_SECONDS;
}

static bool is_better(const struct peer *peer, const struct peer_path *path)
{
    return peer->uses_tokens && peer->route.is_relayed && !path->is_relayed;
}

/* The path has proved to work. It becomes the route, unless the present route works and is no
 * worse. */
static void take_working_path(struct peer *peer, struct peer *peers, const struct peer_path *path)
{
    const bool is_route = peer->is_linked && peer_path_equal(&peer->route, path);
    peer_path_learn(peer, peers, path);
    peer_postpone_expiry(peer);
    if (!is_route && peer->is_confirmed && !is_silent(peer) && !is_better(peer, path)) return;

    peer->route = *path;
    peer->answered_at = peer_now(peer);
    if (!is_route) {
        peer_post_event(peer,
                        (struct rendezvous_event){.kind = peer->is_linked ? RENDEZVOUS_PEER_CHANGE
                                                                          : RENDEZVOUS_PEER_JOIN});
        peer->ping_due = peer_now(peer);
    }
    peer->is_linked = peer->is_confirmed = true;
}

/* Another token means that the peer has restarted and the server has not told us yet, or that the
 * sender has mistaken us for someone with the same private address. */
static bool has_wrong_token(const struct peer *peer, const struct peer_packet *packet)
{
    return peer->uses_tokens &&
           (!packet->tokens.sender ||
            (peer->is_confirmed && packet->tokens.sender != peer->tokens.addressee));
}

void peer_link_take_ping(struct peer *peer, struct peer *peers, const struct peer_path *path,
                         const struct peer_packet *ping)
{
    if (has_wrong_token(peer, ping)) return;
    const uint64_t time = ping->times[0] ? wall_time(peer) : 0;
    struct peer_packet pong = {.verb = PEER_PONG, .times = {ping->times[0], time, time}};
    if (peer->uses_tokens)
        pong.tokens = (struct link_tokens){peer->tokens.sender, ping->tokens.sender};
    peer_path_send(peer, path, pong);

    if (!peer->uses_tokens) {
        take_working_path(peer, peers, path);
        return;
    }
    if (ping->tokens.addressee == peer->tokens.sender) peer_path_learn(peer, peers, path);
    const bool is_worth_trying = !peer->is_confirmed || is_better(peer, path);
    if (is_worth_trying && fabs(peer_now(peer) - peer->pinged_back_at) >= PING_BACK_SECONDS) {
        peer->pinged_back_at = peer_now(peer);
        send_ping(peer, path, 0);
    }
}

/* A new token means that the peer has restarted, which the host sees as a leave and a new
 * handshake. */
static void take_token(struct peer *peer, uint64_t token)
{
    if (peer->is_linked && token != peer->tokens.addressee) {
        peer_messages_reset(peer);
        peer_post_event(peer, (struct rendezvous_event){.kind = RENDEZVOUS_PEER_LEAVE});
        peer_post_event(peer, (struct rendezvous_event){.kind = RENDEZVOUS_HANDSHAKE});
        peer->is_linked = peer->has_left = false;
    }
    peer->tokens.addressee = token;
}

/* The times are NTP timestamps: our ping left, it arrived, and the pong left. */
static void measure(struct peer *peer, const uint64_t times[3])
{
    const double out = (double)(int64_t)(times[1] - times[0]) * 0x1p-32;
    const double back = (double)(int64_t)(wall_time(peer) - times[2]) * 0x1p-32;
    const double total = (double)(int64_t)(wall_time(peer) - times[0]) * 0x1p-32;
    const double old = peer->round_trip_seconds;
    if (total >= 0 && total < LONGEST_ROUND_TRIP_SECONDS)
        peer->round_trip_seconds = old > 0 ? (old + total) / 2 : total;
    peer->ping_due = peer_now(peer) + PING_SECONDS;
    if (rendezvous_events_are_backed_up(&peer->context->events)) return;
    peer_post_event(peer, (struct rendezvous_event){
                              .kind = RENDEZVOUS_PING,
                              .ping_ms = {1e3 * out, 1e3 * back, 1e3 * (out + back), 1e3 * total}});
}

void peer_link_take_pong(struct peer *peer, struct peer *peers, const struct peer_path *path,
                         const struct peer_packet *pong)
{
    if (peer->uses_tokens) {
        if (has_wrong_token(peer, pong) || pong->tokens.addressee != peer->tokens.sender) return;
        take_token(peer, pong->tokens.sender);
    }
    take_working_path(peer, peers, path);
    if (pong->times[0]) measure(peer, pong->times);
}

/* Pings each of the peer's addresses. A loopback address means that it is on the server's host. */
static void probe_directly(struct peer *peer)
{
    const struct address *server = peer->context->server;
    bool has_tried_route = !peer->is_linked || peer->route.is_relayed;
    for (int i = 0; i < peer->candidates.count; i++) {
        struct peer_path path = {peer->candidates.items[i], false};
        if (address_is_loopback(&path.address) && !address_is_loopback(server)) {
            path.address = *server;
            path.address.port = peer->candidates.items[i].port;
        }
        has_tried_route |= peer_path_equal(&path, &peer->route);
        send_ping(peer, &path, 0);
    }
    if (!has_tried_route) send_ping(peer, &peer->route, 0);
}

static void time_out(struct peer *peer)
{
    peer->has_timed_out = true;
    rendezvous_events_post_failure(
        &peer->context->events, "peer", "no_udp", "cannot reach user %.100s of group %.100s: %s",
        peer->name->user, peer->name->group,
        peer->relay.port ? "no UDP gets through, not even by the relay"
                         : "no UDP gets through, as with a firewall or a symmetric "
                           "NAT, and the server offers no relay");
    peer_post_event(peer, (struct rendezvous_event){.kind = RENDEZVOUS_TIMEOUT});
}

/* One round of the search for a path. Returns when the next is due. */
static double search(struct peer *peer)
{
    if (peer_now(peer) < peer->search_due) return peer->search_due;
    const double age = peer_now(peer) - peer->searching_since;
    const bool has_relay = peer->relay.port != 0;
    const bool is_urgent = peer->is_linked && (peer->route.is_relayed || is_silent(peer));
    const double relay_seconds = !peer->uses_tokens ? FIRST_RELAYED_SECONDS
                                 : is_urgent        ? PROBE_SECONDS / 2
                                                    : TOKEN_PEER_RELAY_SECONDS;
    if (peer->uses_tokens || !has_relay || age < LAST_DIRECT_SECONDS) probe_directly(peer);
    if (has_relay && !peer->is_confirmed && age >= relay_seconds)
        send_ping(peer, &(struct peer_path){*public_address(&peer->candidates), true}, 0);

    const bool is_late = age >= HANDSHAKE_SECONDS * (has_relay && !peer->is_confirmed ? 2 : 1);
    if (is_late && !peer->is_linked && !peer->has_timed_out) time_out(peer);
    return peer->search_due = peer_now(peer) + (is_late ? IDLE_PROBE_SECONDS : PROBE_SECONDS);
}

/* An unanswered ping is repeated soon, so that a little loss is not taken for silence. */
static double keep_pinging(struct peer *peer)
{
    if (peer_now(peer) >= peer->ping_due) {
        send_ping(peer, &peer->route, wall_time(peer));
        peer->ping_due = peer_now(peer) +
                         (is_silent(peer) ? IDLE_PROBE_SECONDS
                                          : greater(PROBE_SECONDS, 2 * peer->round_trip_seconds));
    }
    return peer->ping_due;
}

double peer_link_service(struct peer *peer)
{
    if (peer->uses_tokens && peer->is_confirmed && is_silent(peer)) peer_link_restart(peer);
    if (!peer->is_confirmed) return search(peer);
    const double due = keep_pinging(peer);
    return peer->uses_tokens && peer->route.is_relayed ? lesser(due, search(peer)) : due;
}
