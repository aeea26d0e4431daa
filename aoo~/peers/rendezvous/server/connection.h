/* One TCP connection to the rendezvous server: its buffers, and the client that has logged in on
 * it. For the thread that serves the connections. */
#pragma once

#include "base/byte_queue.h"
#include "peers/rendezvous/bounds.h"
#include "peers/rendezvous/server/context.h"
#include "peers/rendezvous/server/udp_relay.h"
#include "wire/aoo2_net/control.h"

enum { CLIENT_VERSION_BYTES = 64 };

struct server_connection {
    struct server_connection *next; /* the newest comes first */
    struct address remote, local;
    struct byte_queue input, output;
    struct bucket requests;
    uint64_t message_count;
    double deadline, ping_due;
    const char *end_reason; /* NULL until server_connection_end() */
    bool is_finished;

    /* These hold from the login on. */
    bool is_logged_in;
    int32_t id;
    char version[CLIENT_VERSION_BYTES];
    struct candidates candidates;
    struct client_udp_addresses udp_addresses;
    struct udp_relay_entry *relay_entry;

    /* Kept by groups.c. */
    struct group_member *members[MAX_GROUPS_OF_CLIENT];
    int member_count, takeover_count;
};

/* Marks it to be ended, for a reason that is a constant text. The next server_service() removes it
 * from its groups, so this is safe while walking any list. */
void server_connection_end(struct server_connection *connection, const char *reason);

/* Ends it because too much of its output is unread. */
void server_connection_end_slow_reader(struct server_connection *connection);

/* The bytes to write to its socket. Drop those that have been written. */
struct byte_queue *server_connection_output(struct server_connection *connection);

/* Whether the server is done with it. Then write what can still be written, close the socket, and
 * call server_remove_connection(). */
bool server_connection_is_finished(const struct server_connection *connection);

/* Adds the message to its output, or ends it if that is full. */
void server_connection_send(struct server_connection *connection, const struct control *message);

/* Answers a request with an error, and ends the connection if that was its login. A NULL reason
 * stands for the error's usual text. */
void server_connection_refuse(struct server_context *context, struct server_connection *connection,
                              const struct control *request, int32_t error, const char *reason);

/* Tells the host of something about this connection. */
void server_connection_post_event(struct server_context *context,
                                  const struct server_connection *connection,
                                  enum rendezvous_event_kind kind, const char *text);
