/* Another user of one of our groups, and the way to it.
 *
 * A peer that runs aoo~ is *kin*. Kin prove to each other by tokens that a path works both ways and
 * that the other has not restarted, so they can change paths, and do without the server. AOO 2.0
 * keeps the first path on which it hears us, and knows its peers only while it is logged in. */
#pragma once

#include "peers/rendezvous/client_state.h"
#include "peers/rendezvous/inbound.h"
#include "peers/rendezvous/outbound.h"

enum { MAX_KNOWN_PATHS = 4 };

struct path {
    struct address address; /* the peer's, also when a relay is between */
    bool is_relayed;
};

struct known_path {
    struct path path;
    double heard_at;
};

struct peer {
    struct peer *next;
    struct client *client;
    const struct peer_name *name;
    const struct membership *membership;

    /* As the server last listed it. Both ends keep to these ids until it does so again. */
    int32_t group_id, own_id, id;
    bool is_kin;
    struct candidates candidates;
    struct address relay;
    double listed_at;

    bool is_listed;
    bool has_left;  /* by its own word */
    double gone_at; /* unless it is heard of; INFINITY while listed, or while the server is away */

    bool is_linked;    /* the host has been told of it, and there is a route */
    bool is_confirmed; /* the route has worked since it was last listed, and still does */
    bool has_timed_out;
    bool is_addressed; /* a stream has used its name */
    struct path route;
    struct known_path known[MAX_KNOWN_PATHS]; /* by which its packets come */
    struct link_tokens tokens;
    double answered_at, ping_due, search_due, searching_since, pinged_back_at, round_trip_seconds;

    struct outbound outbound;
    struct inbound inbound;
    bool is_osc, is_clogged;
};

/* peers.c: who is there. */
void peers_list(struct client *client, const struct membership *membership,
                const struct control *notice);
void peers_unlist(struct client *client, const struct membership *membership, int32_t id);
void peers_lose_server(struct client *client);
void peers_rejoin(struct client *client, const struct membership *membership);
void peers_forget_group(struct client *client, const struct membership *membership);
double peers_service(struct client *client);
void peers_destroy(struct client *client);

/* It is still there, whatever the server says. */
void peer_note_life(struct peer *peer);

/* Fills in who it is. */
void peer_tell(const struct peer *peer, struct rendezvous_event event);

/* peer_path.c: packets to and from it. */
bool path_equal(const struct path *a, const struct path *b);
struct known_path *peer_find_path(struct peer *peer, const struct path *path);
void peer_learn_path(struct peer *peer, const struct path *path);
void peer_send(struct peer *peer, const struct path *path, struct peer_packet packet);

/* Readdresses the packet, and wraps it for a relay. */
void peer_lead(const struct peer *peer, const struct path *path, struct packet *packet);

/* Who has sent a packet of a stream, or else a peer packet; NULL if none of them. */
struct peer *peers_find_by_path(struct client *client, const struct path *path);
struct peer *peers_find_sender(struct client *client, const struct path *path,
                               const struct peer_packet *packet);

/* peer_link.c: handshakes and pings. */
void link_restart(struct peer *peer);
void link_take_ping(struct peer *peer, const struct path *path, const struct peer_packet *ping);
void link_take_pong(struct peer *peer, const struct path *path, const struct peer_packet *pong);
double link_service(struct peer *peer);

/* peer_mail.c: messages. */
void mail_send(struct client *client, const struct client_command *command);
void mail_take(struct peer *peer, const struct path *path, struct peer_packet *packet);
double mail_service(struct peer *peer);
void mail_reset(struct peer *peer);
