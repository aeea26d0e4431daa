#include "peers/rendezvous/server.h"

#include "peers/rendezvous/server/groups.h"
#include "peers/rendezvous/server/password.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Bounds the memory that all clients together can tie up by not reading. */
enum { MAX_TOTAL_OUTPUT_BYTES = 24 << 20 };

/* Limit one client's requests, since each join or leave makes us write to a whole group. */
enum { REQUEST_BURST = 256, REQUESTS_PER_SECOND = 32 };

/* A connection that has not logged in by then gives up its place. */
static const double LOGIN_SECONDS = 10;

/* A client that has been silent for three pings is dropped, which frees its user names. */
static const double PING_SECONDS = 5, SILENCE_SECONDS = 15;

struct server {
    struct udp_relay relay;
    struct server_context context;
    struct server_groups groups;

    struct mpsc_queue new_passwords; /* from any thread */
    char password[PASSWORD_HASH_BYTES];
    int max_clients;
    struct server_connection *connections;
    int connection_count; /* of those that are not finished */
    uint32_t next_client_id;
};

struct new_password {
    struct link link;
    char hash[PASSWORD_HASH_BYTES];
};

struct server *server_create(int port, int max_clients, uint64_t seed)
{
    struct server *server = calloc(1, sizeof *server);
    if (!server) return NULL;
    udp_relay_init(&server->relay, seed);
    server->groups = (struct server_groups){
        .context = &server->context, .relay = &server->relay, .relay_port = port};
    server->max_clients = max_clients;
    return server;
}

void server_destroy(struct server *server)
{
    if (!server) return;
    for (struct server_connection *connection = server->connections; connection;
         connection = connection->next)
        server_connection_end(connection, "the server stops");
    server_service(server, server->context.now_seconds);
    while (server->connections) server_remove_connection(server, server->connections);
    udp_relay_release(&server->relay);
    mpsc_queue_free_all(&server->new_passwords);
    rendezvous_events_clear(&server->context.events);
    free(server);
}

struct packet_hook *server_hook(struct server *server)
{
    return &server->relay.hook;
}

struct rendezvous_events *server_events(struct server *server)
{
    return &server->context.events;
}

void server_set_relay(struct server *server, bool is_on)
{
    atomic_store(&server->relay.is_relaying, is_on);
}

bool server_set_password(struct server *server, const char *password)
{
    struct new_password *change = calloc(1, sizeof *change);
    if (!change) return false;
    control_hash_password(password, change->hash);
    mpsc_queue_push(&server->new_passwords, &change->link);
    return true;
}

static void take_new_password(struct server *server)
{
    struct link *changes = mpsc_queue_take_all(&server->new_passwords);
    for (struct link *change; (change = changes); free(change)) {
        changes = change->next;
        memcpy(server->password, ((struct new_password *)change)->hash, PASSWORD_HASH_BYTES);
    }
}

struct server_connection *server_add_connection(struct server *server, const struct address *remote,
                                                const struct address *local, double now_seconds)
{
    struct server_connection *connection = calloc(1, sizeof *connection), *longest_waiting = NULL;
    if (!connection) return NULL;
    connection->remote = *remote;
    connection->local = *local;
    connection->deadline = now_seconds + LOGIN_SECONDS;
    connection->ping_due = INFINITY;
    if (++server->connection_count > server->max_clients + SERVER_MAX_PENDING_LOGINS)
        for (struct server_connection *other = server->connections; other; other = other->next)
            if (!other->is_logged_in && !other->end_reason) longest_waiting = other;
    if (longest_waiting) server_connection_end(longest_waiting, "too many wait to log in");
    connection->next = server->connections;
    return server->connections = connection;
}

/* Picks the client's addresses for the relay. A client can claim any address, so the relay sends
 * only to one on the host that its TCP connection comes from. */
static void find_udp_addresses(struct server_connection *connection)
{
    for (int i = 0; i < connection->candidates.count; i++) {
        struct address address = connection->candidates.items[i];
        if (address_is_ipv4(&address) != address_is_ipv4(&connection->remote))
            connection->udp_addresses.alias = address;
        if (!address_has_ip_of(&address, &connection->remote)) continue;
        memcpy(address.via, connection->local.ip, IP_BYTES);
        address.is_tentative = true;
        connection->udp_addresses.address = address;
    }
}

static void admit(struct server *server, struct server_connection *connection,
                  const struct control *request)
{
    connection->is_logged_in = true;
    connection->id = (int32_t)(server->next_client_id++ & INT32_MAX);
    (void)snprintf(connection->version, CLIENT_VERSION_BYTES, "%s", request->version);
    connection->candidates = request->candidates;
    connection->ping_due = server->context.now_seconds + PING_SECONDS;
    find_udp_addresses(connection);
    connection->relay_entry = udp_relay_add_client(&server->relay, &connection->udp_addresses);
    server->context.client_count++;
    server_connection_send(connection, &(struct control){CONTROL_LOGIN, .token = request->token,
                                                         .version = CONTROL_VERSION,
                                                         .client_id = connection->id});
    server_connection_post_event(&server->context, connection, RENDEZVOUS_CLIENT_ADD, NULL);
}

static void log_in(struct server *server, struct server_connection *connection,
                   const struct control *request)
{
    take_new_password(server);
    const int32_t error = control_check_version(request->version);
    if (error)
        server_connection_refuse(&server->context, connection, request, error, NULL);
    else if (*server->password && !password_matches(server->password, request->password))
        server_connection_refuse(&server->context, connection, request, CONTROL_WRONG_PASSWORD,
                                 "the server's password is wrong or missing");
    else if (server->context.client_count == server->max_clients ||
             rendezvous_events_are_backed_up(&server->context.events))
        server_connection_refuse(&server->context, connection, request, CONTROL_NOT_PERMITTED,
                                 "the server is full");
    else
        admit(server, connection, request);
}

static void serve(struct server *server, struct server_connection *connection,
                  const struct control *request)
{
    switch (request->verb) {
    case CONTROL_PONG: break;
    case CONTROL_PING:
        server_connection_send(connection, &(struct control){.verb = CONTROL_PONG});
        break;
    case CONTROL_JOIN: server_groups_join(&server->groups, connection, request); break;
    case CONTROL_LEAVE: server_groups_leave(&server->groups, connection, request); break;
    case CONTROL_GROUP_UPDATE:
    case CONTROL_USER_UPDATE:
    case CONTROL_REQUEST:
        server_connection_refuse(&server->context, connection, request, CONTROL_NOT_HANDLED, NULL);
        break;
    default: server_connection_end(connection, "it sent a message that has no place here"); break;
    }
}

static void take_message(struct server *server, struct server_connection *connection,
                         const struct control *request)
{
    connection->message_count++;
    connection->deadline = server->context.now_seconds + SILENCE_SECONDS;
    if (!bucket_take(&connection->requests, server->context.now_seconds, REQUESTS_PER_SECOND,
                     REQUEST_BURST))
        server_connection_end(connection, "it sent too many requests");
    else if (connection->is_logged_in)
        serve(server, connection, request);
    else if (request->verb == CONTROL_LOGIN)
        log_in(server, connection, request);
    else
        server_connection_end(connection, "it did not begin with a login");
}

void server_receive(struct server *server, struct server_connection *connection,
                    const uint8_t *bytes, size_t size, double now_seconds)
{
    server->context.now_seconds = now_seconds;
    if (connection->end_reason) return;
    if (!byte_queue_add(&connection->input, bytes, size))
        server_connection_end(connection, "out of memory");
    for (struct control request; !connection->end_reason;) {
        const enum framing_result result =
            framing_read(&connection->input, MAX_CONTROL_BYTES, &request);
        if (result == FRAMING_INCOMPLETE) return;
        if (result == FRAMING_TOO_LARGE)
            server_connection_end(
                connection, "it sent a message of over 4096 bytes, or speaks another protocol");
        else if (result == FRAMING_MALFORMED || !request.is_for_server)
            server_connection_end(connection, "it sent a malformed message");
        else
            take_message(server, connection, &request);
    }
}

static void finish_connection(struct server *server, struct server_connection *connection)
{
    connection->is_finished = true;
    server->connection_count--;
    if (connection->is_logged_in) server->context.client_count--;
    server_groups_leave_all(&server->groups, connection);
    udp_relay_remove(&server->relay, connection->relay_entry);
    server_connection_post_event(&server->context, connection,
                                 connection->is_logged_in ? RENDEZVOUS_CLIENT_REMOVE
                                                          : RENDEZVOUS_REFUSAL,
                                 connection->end_reason);
}

/* Returns whether there was any. Telling the groups that one client has left can overflow the
 * output of another and end that too, so the caller repeats this. */
static bool finish_ended_connections(struct server *server)
{
    bool has_found = false;
    for (struct server_connection *connection = server->connections; connection;
         connection = connection->next) {
        if (!connection->end_reason || connection->is_finished) continue;
        finish_connection(server, connection);
        has_found = true;
    }
    return has_found;
}

static double service_connection(struct server_connection *connection, double now_seconds)
{
    if (now_seconds >= connection->deadline)
        server_connection_end(connection, connection->is_logged_in ? "it has fallen silent"
                                                                   : "it did not log in in time");
    if (now_seconds >= connection->ping_due) {
        connection->ping_due = now_seconds + PING_SECONDS;
        server_connection_send(connection, &(struct control){.verb = CONTROL_PING});
    }
    return connection->end_reason ? INFINITY : lesser(connection->deadline, connection->ping_due);
}

/* If all outputs together are too large, ends the connections whose output is at or above the
 * average. */
static void bound_outputs(struct server *server)
{
    size_t total = 0, count = 0;
    for (struct server_connection *connection = server->connections; connection;
         connection = connection->next) {
        total += connection->output.capacity;
        count += connection->output.capacity > 0;
    }
    if (total <= MAX_TOTAL_OUTPUT_BYTES) return;
    for (struct server_connection *connection = server->connections; connection;
         connection = connection->next)
        if (connection->output.capacity * count >= total)
            server_connection_end_slow_reader(connection);
}

double server_service(struct server *server, double now_seconds)
{
    server->context.now_seconds = now_seconds;
    double due = INFINITY;
    for (struct server_connection *connection = server->connections; connection;
         connection = connection->next)
        due = lesser(due, service_connection(connection, now_seconds));
    bound_outputs(server);
    do due = lesser(due, server_groups_service(&server->groups));
    while (finish_ended_connections(server));
    return due;
}

void server_remove_connection(struct server *server, struct server_connection *connection)
{
    struct server_connection **place = &server->connections;
    while (*place != connection) place = &(*place)->next;
    *place = connection->next;
    byte_queue_clear(&connection->input);
    byte_queue_clear(&connection->output);
    free(connection);
}
