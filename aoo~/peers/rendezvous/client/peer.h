/* Another user of one of our groups, and the way to it.
 *
 * A peer that runs aoo~ is *kin*. Kin prove to each other by tokens that a path works both ways and
 * that the other has not restarted, so they can change paths, and do without the server. AOO 2.0
 * keeps the first path on which it hears us, and knows its peers only while it is logged in. */
#pragma once

#include "peers/rendezvous/client/peer_reassembler.h"
#include "peers/rendezvous/client/peer_send_queue.h"
#include "peers/rendezvous/client_state.h"

enum { MAX_KNOWN_PEER_PATHS = 4 };

struct peer_path {
    struct address address; /* the peer's, also when a relay is between */
    bool is_relayed;
};

struct known_peer_path {
    struct peer_path path;
    double heard_at;
};

struct peer {
    struct peer *next;
    struct client *client;
    const struct peer_name *name;
    const struct membership *membership;

    /* As the server last listed it. Both ends keep to these ids until it does so again. */
    int32_t group_id, own_id, id;
    bool uses_tokens;
    struct candidates candidates;
    struct address relay;
    double listed_at;

    bool is_listed;
    bool has_left; /* by its own word */
    double
        expires_at; /* unless it is heard of; INFINITY while listed, or while the server is away */

    bool is_linked;    /* the host has been told of it, and there is a route */
    bool is_confirmed; /* the route has worked since it was last listed, and still does */
    bool has_timed_out;
    bool is_addressed; /* a stream has used its name */
    struct peer_path route;
    struct known_peer_path known[MAX_KNOWN_PEER_PATHS]; /* by which its packets come */
    struct link_tokens tokens;
    double answered_at, ping_due, search_due, searching_since, pinged_back_at, round_trip_seconds;

    struct peer_send_queue send_queue;
    struct peer_reassembler reassembler;
    bool is_osc, is_queue_full;
};

/* peers.c: who is there. */
void peer_table_take_join(struct client *client, const struct membership *membership,
                          const struct control *message);
void peer_table_take_leave(struct client *client, const struct membership *membership, int32_t id);
void peer_table_lose_server(struct client *client);
void peer_table_rejoin(struct client *client, const struct membership *membership);
void peer_table_forget_group(struct client *client, const struct membership *membership);
double peer_table_service(struct client *client);
void peer_table_clear(struct client *client);

/* It is still there, whatever the server says. */
void peer_postpone_expiry(struct peer *peer);

/* Fills in who it is. */
void peer_post_event(const struct peer *peer, struct rendezvous_event event);

/* peer_path.c: packets to and from it. */
bool peer_path_equal(const struct peer_path *a, const struct peer_path *b);
struct known_peer_path *peer_path_find(struct peer *peer, const struct peer_path *path);
void peer_path_learn(struct peer *peer, const struct peer_path *path);
void peer_path_send(struct peer *peer, const struct peer_path *path, struct peer_packet packet);

/* Readdresses the packet, and wraps it for a relay. */
void peer_path_address_packet(const struct peer *peer, const struct peer_path *path,
                              struct packet *packet);

/* Who has sent a packet of a stream, or else a peer packet; NULL if none of them. */
struct peer *peer_table_find_by_path(struct client *client, const struct peer_path *path);
struct peer *peer_table_find_sender(struct client *client, const struct peer_path *path,
                                    const struct peer_packet *packet);

/* peer_link.c: handshakes and pings. */
void peer_link_restart(struct peer *peer);
void peer_link_take_ping(struct peer *peer, const struct peer_path *path,
                         const struct peer_packet *ping);
void peer_link_take_pong(struct peer *peer, const struct peer_path *path,
                         const struct peer_packet *pong);
double peer_link_service(struct peer *peer);

/* peer_mail.c: messages. */
void peer_messages_send(struct client *client, const struct client_command *command);
void peer_messages_take(struct peer *peer, const struct peer_path *path,
                        struct peer_packet *packet);
double peer_messages_service(struct peer *peer);
void peer_messages_reset(struct peer *peer);
