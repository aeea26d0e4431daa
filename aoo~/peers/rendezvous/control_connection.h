/* The queues between a rendezvous client, which runs on its port's thread and does no I/O, and the
 * thread that owns its TCP connection to the server (node/control_socket.h). Commands go from the
 * client to that thread, and events come back.
 *
 * The client numbers its attempts to connect. Each event carries the number of the attempt that it
 * belongs to, so the client can ignore the events of a connection that it has given up. */
#pragma once

#include "base/mpsc_queue.h"
#include "wire/aoo2_net/control.h"

struct control_connection {
    struct mpsc_queue commands, events;

    /* Wakes the socket's thread after a command. It must not block. */
    void (*wake)(struct control_connection *connection);
};

enum control_command_kind { CONNECTION_OPEN, CONNECTION_SEND, CONNECTION_CLOSE };

/* As taken from the queue, it is one allocation: release it with free(). */
struct control_command {
    struct link link;
    enum control_command_kind kind;
    uint32_t attempt;

    /* For CONNECTION_OPEN. */
    const char *host;
    uint16_t port;

    /* For CONNECTION_SEND. */
    const uint8_t *bytes;
    size_t size;
};

enum control_event_kind {
    CONNECTION_OPENED,
    CONNECTION_RECEIVED,
    CONNECTION_CLOSED,          /* or it could not be opened */
    CONNECTION_NETWORK_CHANGED, /* applies to any attempt: a new one may succeed now */
};

/* As taken from the queue, it is one allocation: release it with free(). */
struct control_event {
    struct link link;
    enum control_event_kind kind;
    uint32_t attempt;

    /* For CONNECTION_OPENED. */
    struct address server;
    struct candidates own_addresses; /* without ports */

    /* For CONNECTION_RECEIVED. */
    const uint8_t *bytes;
    size_t size;

    /* For CONNECTION_CLOSED. */
    const char *reason;
    bool is_host_unknown;
};

/* These copy the draft and all that it points to; a text that is NULL becomes "". They wake nobody,
 * and return false without memory. */
bool control_connection_post_command(struct control_connection *connection,
                                     const struct control_command *draft);
bool control_connection_post_event(struct control_connection *connection,
                                   const struct control_event *draft);
