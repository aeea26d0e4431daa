/* A rendezvous server: it logs clients in, keeps their groups, and tells them each other's
 * addresses. It does no I/O. One thread passes it the bytes of the TCP connections, and its UDP
 * side is a packet hook on a port (node/server_port.h does both). Its parts are in server/. */
#pragma once

#include "peers/rendezvous/event.h"
#include "stream/packet_hook.h"
#include "wire/aoo2_net/framing.h"

/* This many connections beyond `max_clients` may be waiting to log in. */
enum { SERVER_MAX_PENDING_LOGINS = 128 };

struct server;

/* NULL without memory. */
struct server *server_create(int port, int max_clients, uint64_t seed);

/* Detach its hook from the port first. It frees all connections, and sends nothing. */
void server_destroy(struct server *server);

struct packet_hook *server_hook(struct server *server);
struct rendezvous_events *server_events(struct server *server);

/* For any thread. They hold for those who join or log in afterwards; "" is no password. The second
 * returns false without memory. */
void server_set_relay(struct server *server, bool is_on);
bool server_set_password(struct server *server, const char *password);

/* Defined in server/connection.h, which also has the functions to read its output and to end it. */
struct server_connection;

/* NULL without memory. If there are too many, the one that has waited longest to log in is
 * ended. */
struct server_connection *server_add_connection(struct server *server, const struct address *remote,
                                                const struct address *local, double now_seconds);
void server_receive(struct server *server, struct server_connection *connection,
                    const uint8_t *bytes, size_t size, double now_seconds);

/* Does what is due. Call it after the two above or server_connection_end(), and when the time that
 * it returned has come. */
double server_service(struct server *server, double now_seconds);

/* Frees a connection that is finished. */
void server_remove_connection(struct server *server, struct server_connection *connection);
