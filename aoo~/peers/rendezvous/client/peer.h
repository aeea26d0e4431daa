/* The state of one peer: another user of one of our groups. It is shared by the peer_*.c modules,
 * all on the port's thread.
 *
 * Peers that run aoo~ put two random tokens into their pings and pongs. These prove that a path
 * works in both directions and that the other end has not restarted, so such peers can change
 * paths, and stay linked without the server. AOO 2.0 has no tokens. It keeps the first path on
 * which it hears us, and knows its peers only while it is logged in. */
#pragma once

#include "peers/rendezvous/bounds.h"
#include "peers/rendezvous/client/context.h"
#include "peers/rendezvous/client/peer_reassembler.h"
#include "peers/rendezvous/client/peer_send_queue.h"
#include "wire/aoo2_net/control.h"

/* A peer may be heard on several paths at once: local, public, IPv6, and through the relay. */
enum { MAX_KNOWN_PEER_PATHS = 4 };

/* One of our groups. The ids and the relay are as the server gave them at our last join. */
struct peer_group {
    char name[MAX_NAME_BYTES + 1], own_name[MAX_NAME_BYTES + 1];
    int32_t id, own_id;
    struct address relay; /* port 0 for none */
};

struct peer_path {
    struct address address; /* the peer's, also when the relay is in between */
    bool is_relayed;
};

struct known_peer_path {
    struct peer_path path;
    double heard_at;
};

struct peer {
    struct peer *next;
    struct client_context *context;
    const struct peer_name *name;
    const struct peer_group *group;

    /* As the server last listed it. Both ends keep using these ids until it does so again. */
    int32_t group_id, own_id, id;
    bool uses_tokens;
    struct candidates candidates; /* the addresses at which it may be reachable */
    struct address relay;
    double listed_at;

    bool is_listed; /* by the server, now */
    bool has_left;  /* it has sent us a bye */

    /* When it will be removed, unless we hear from it. INFINITY while it is listed, and while the
     * server is away. */
    double expires_at;

    bool is_linked;         /* it has a route, and the host has been told that it is there */
    bool is_confirmed;      /* the route has worked since it was last listed, and still does */
    bool has_timed_out;     /* the host has been told that it cannot be reached */
    bool is_addressed;      /* a stream has sent to its name */
    struct peer_path route; /* the path on which we send */
    struct known_peer_path known[MAX_KNOWN_PEER_PATHS]; /* the paths on which we have heard it */
    struct link_tokens tokens;
    double answered_at, ping_due, search_due, searching_since, pinged_back_at, round_trip_seconds;

    struct peer_send_queue send_queue;
    struct peer_reassembler reassembler;
    bool is_osc; /* our messages to it take the OSC form, not the binary one */
    bool is_queue_full;
};

static inline double peer_now(const struct peer *peer)
{
    return peer->context->now.seconds;
}

/* When an unlisted peer expires if it stays silent from now on. */
double peer_silence_deadline(const struct peer *peer);

/* We have heard from it, so it is kept for a while even if the server does not list it. */
void peer_postpone_expiry(struct peer *peer);

/* Fills in the peer's name, id and route, and posts the event to the host. */
void peer_post_event(const struct peer *peer, struct rendezvous_event event);
