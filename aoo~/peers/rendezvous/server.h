/* A rendezvous server: logs clients in, keeps their groups, and tells them of each other. One
 * thread brings it the bytes of their TCP connections; its UDP side is a packet hook on a port. */
#pragma once

#include "peers/rendezvous/event.h"
#include "stream/packet_hook.h"
#include "wire/aoo2_net/framing.h"

/* So many connections beyond the most clients may wait to log in. */
enum { SERVER_MAX_PENDING_LOGINS = 128 };

struct server;

/* NULL without memory. */
struct server *server_create(int port, int max_clients, uint64_t seed);

/* Only while its packet hook is on no port. It frees all visitors, and tells nobody. */
void server_destroy(struct server *server);

struct packet_hook *server_hook(struct server *server);
struct rendezvous_events *server_events(struct server *server);

/* For any thread. They hold for those who join or log in afterwards; "" is no password. The second
 * returns false without memory. */
void server_set_relay(struct server *server, bool is_on);
bool server_set_password(struct server *server, const char *password);

/* One connection. */
struct server_connection;

/* NULL without memory. If there are too many, another that has not logged in is ended. */
struct server_connection *server_add_connection(struct server *server, const struct address *remote,
                                                const struct address *local, double now_seconds);
void server_receive(struct server *server, struct server_connection *connection,
                    const uint8_t *bytes, size_t size, double now_seconds);

/* The reason is a constant. */
void server_connection_end(struct server_connection *connection, const char *reason);

/* Does what is due. Call it after the three above, and when the time that it returned has come. */
double server_service(struct server *server, double now_seconds);

/* What is to be written to it; drop what has been. */
struct byte_queue *server_connection_output(struct server_connection *connection);

/* Whether the server is done with it. Then write what still can be, close, and dismiss it. */
bool server_connection_is_finished(const struct server_connection *connection);
void server_remove_connection(struct server *server, struct server_connection *connection);
