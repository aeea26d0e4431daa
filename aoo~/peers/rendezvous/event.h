/* The events of a rendezvous client or server, and the queue that carries them from its thread to
 * the host's. Neither thread waits for the other. */
#pragma once

#include "base/address.h"
#include "base/mpsc_queue.h"
#include "base/typed_data.h"

enum rendezvous_event_kind {
    RENDEZVOUS_PROBLEM, /* `text` is a whole sentence; of a client, with `failure` */

    /* Of a client. */
    RENDEZVOUS_CONNECTED,
    RENDEZVOUS_DISCONNECTED,
    RENDEZVOUS_JOINED, /* these four have `group`; this one also the user's `id` */
    RENDEZVOUS_NOT_JOINED,
    RENDEZVOUS_LEFT,
    RENDEZVOUS_NOT_LEFT,

    /* Of a client's peer, who is `address.peer`, with `id` and `is_relayed`. */
    RENDEZVOUS_HANDSHAKE,
    RENDEZVOUS_TIMEOUT,
    RENDEZVOUS_PEER_JOIN,
    RENDEZVOUS_PEER_CHANGE, /* of its address, route or id */
    RENDEZVOUS_PEER_LEAVE,
    RENDEZVOUS_PEER_FORGOTTEN, /* because we have left */
    RENDEZVOUS_PING,           /* `ping_ms` */
    RENDEZVOUS_MESSAGE,        /* `content`, `arrival_seconds`, `due_seconds` */

    /* Of a server. */
    RENDEZVOUS_CLIENT_ADD,    /* `id`, `address`, `client_count` */
    RENDEZVOUS_CLIENT_REMOVE, /* the same, and `text` says why */
    RENDEZVOUS_GROUP_ADD,     /* `group` */
    RENDEZVOUS_GROUP_REMOVE,
    RENDEZVOUS_USER_JOIN, /* `group`, `user`, the user's `id` */
    RENDEZVOUS_USER_LEAVE,
    RENDEZVOUS_REFUSAL, /* `address`, and `text` says why */
};

/* What has failed and why, as constant words that a patch can route on. */
struct failure_name {
    const char *action, *cause;
};

/* One allocation: release it with free(). */
struct rendezvous_event {
    struct link link;
    size_t bytes; /* of the allocation */
    enum rendezvous_event_kind kind;
    const char *group, *user; /* as they came from the network */
    const char *text;         /* has no control characters */
    struct failure_name failure;
    int32_t id;
    int client_count;
    struct address address;
    bool is_relayed;
    double ping_ms[4];                   /* out, back, net and total round trip */
    double arrival_seconds, due_seconds; /* since 1970; the second is 0 for none */
    struct typed_data content;
};

/* Begins as all zeros. */
struct rendezvous_events {
    struct mpsc_queue posted;
    struct fifo taken;
    atomic_size_t bytes;
};

/* Copies the draft with all that it points to. */
void rendezvous_events_post(struct rendezvous_events *events, const struct rendezvous_event *draft);
void rendezvous_events_post_problem(struct rendezvous_events *events, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void rendezvous_events_post_failure(struct rendezvous_events *events, const char *action,
                                    const char *cause, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Whether the host has left so many events untaken that optional ones should be dropped, and new
 * work refused. */
bool rendezvous_events_are_backed_up(struct rendezvous_events *events);

/* For the host's thread. NULL if there is none. */
struct rendezvous_event *rendezvous_events_take(struct rendezvous_events *events);
void rendezvous_events_clear(struct rendezvous_events *events);

/* Replaces control characters and invalid UTF-8 with `?`, so that the text is safe to print. */
void text_make_printable(char *text);
