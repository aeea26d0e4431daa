/* What a client or server has to tell its host, from another thread. */
#pragma once

#include "base/address.h"
#include "base/handoff.h"
#include "base/parcel.h"

enum news_kind {
    NEWS_PROBLEM, /* `text` is a whole sentence; of a client, with `failure` */

    /* Of a client. */
    NEWS_CONNECTED,
    NEWS_DISCONNECTED,
    NEWS_JOINED, /* these four have `group`; this one also the user's `id` */
    NEWS_NOT_JOINED,
    NEWS_LEFT,
    NEWS_NOT_LEFT,

    /* Of a client's peer, who is `address.peer`, with `id` and `is_relayed`. */
    NEWS_HANDSHAKE,
    NEWS_TIMEOUT,
    NEWS_PEER_JOIN,
    NEWS_PEER_CHANGE, /* of its address, route or id */
    NEWS_PEER_LEAVE,
    NEWS_PEER_FORGOTTEN, /* because we have left */
    NEWS_PING,           /* `figures`: out, back, net and total round trip, in ms */
    NEWS_MESSAGE,        /* `parcel`; `figures`: its arrival, and when it is due or 0, since 1970 */

    /* Of a server. */
    NEWS_CLIENT_ADD,    /* `id`, `address`, `client_count` */
    NEWS_CLIENT_REMOVE, /* the same, and `text` says why */
    NEWS_GROUP_ADD,     /* `group` */
    NEWS_GROUP_REMOVE,
    NEWS_USER_JOIN, /* `group`, `user`, the user's `id` */
    NEWS_USER_LEAVE,
    NEWS_REFUSAL, /* `address`, and `text` says why */
};

/* Constant words, for a patch to act on: what has failed, and why. */
struct failure_name {
    const char *action, *cause;
};

/* One allocation: release it with free(). */
struct news {
    struct link link;
    size_t bytes;
    enum news_kind kind;
    const char *group, *user; /* as they came from the network */
    const char *text;         /* has no control characters */
    struct failure_name failure;
    int32_t id;
    int client_count;
    struct address address;
    bool is_relayed;
    double figures[4];
    struct parcel parcel;
};

/* Begins as all zeros. */
struct newsfeed {
    struct handoff posted;
    struct fifo taken;
    atomic_size_t bytes;
};

/* Copies the draft with all that it points to. */
void news_post(struct newsfeed *feed, const struct news *draft);
void news_post_problem(struct newsfeed *feed, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void news_post_failure(struct newsfeed *feed, const char *action, const char *cause,
                       const char *format, ...) __attribute__((format(printf, 4, 5)));

/* Whether the host has fallen so far behind that what can be left out should be. */
bool news_is_piling_up(struct newsfeed *feed);

/* For the host's thread. NULL if there is none. */
struct news *news_take(struct newsfeed *feed);
void news_clear(struct newsfeed *feed);

/* Replaces all that could steer a terminal, or is no UTF-8, with `?`. */
void news_make_printable(char *text);
