#include "node/rtp/rtsp_server.h"

#include "node/problem.h"
#include "node/rtp/rtsp_connection.h"

#include <stdlib.h>

/* Bound the work of one poll, since the host's thread may also compute audio. */
enum { MAX_CONNECTIONS = 32, ACCEPTS_PER_POLL = 4 };

struct connection {
    struct rtsp_connection link;
    struct rtsp_session session;
    bool has_reported_overflow;
};

struct rtsp_server {
    struct tcp *listener;
    uint64_t random;
    int count;
    struct connection *connections[MAX_CONNECTIONS];
};

struct rtsp_server *rtsp_server_open(int port, struct problem *problem)
{
    struct rtsp_server *server = calloc(1, sizeof *server);
    const int error = server ? tcp_listen(port, &server->listener) : 0;
    if (!server || error) {
        problem_set(problem, "cannot open TCP port %d: %s", port,
                    error ? tcp_error_text(error) : "out of memory");
        free(server);
        return NULL;
    }
    tcp_limit_buffers(server->listener, RTSP_MAX_MESSAGE_BYTES);
    server->random = node_random_seed();
    return server;
}

static void close_connection(struct rtsp_server *server, const struct rtsp_served_stream *stream,
                             int index)
{
    struct connection *connection = server->connections[index];
    server->connections[index] = server->connections[--server->count];
    rtsp_session_end(&connection->session, stream);
    rtsp_connection_close(&connection->link, &connection->session.buffers);
    free(connection);
}

void rtsp_server_close(struct rtsp_server *server, const struct rtsp_served_stream *stream)
{
    if (!server) return;
    while (server->count > 0) close_connection(server, stream, 0);
    tcp_close(server->listener);
    free(server);
}

/* Closes the idlest connection that is not playing, so that idle ones cannot keep a listener
 * out. */
static bool make_room(struct rtsp_server *server, const struct rtsp_served_stream *stream)
{
    if (server->count < MAX_CONNECTIONS) return true;
    int idlest = -1;
    for (int i = 0; i < server->count; i++) {
        const struct rtsp_session *session = &server->connections[i]->session;
        if (!session->is_playing &&
            (idlest < 0 || session->expires_at < server->connections[idlest]->session.expires_at))
            idlest = i;
    }
    if (idlest >= 0) close_connection(server, stream, idlest);
    return idlest >= 0;
}

static void admit(struct rtsp_server *server, const struct rtsp_served_stream *stream,
                  const struct access_filter *access_filter, struct tcp *tcp)
{
    const struct address client = tcp_remote_address(tcp), own = tcp_local_address(tcp);
    const bool is_accepted =
        access_filter_admits(access_filter, &client) && make_room(server, stream);
    struct connection *connection = is_accepted ? calloc(1, sizeof *connection) : NULL;
    if (!connection) {
        tcp_close(tcp);
        return;
    }
    connection->link.tcp = tcp;
    rtsp_session_begin(&connection->session, &client, &own, node_seconds(), &server->random);
    server->connections[server->count++] = connection;
}

/* Opens the tunnel of an interleaved session, and reports its overflow. False if the connection is
 * to be closed. */
static bool follow_tunnel(struct connection *connection, int port, struct problem *problem)
{
    struct rtsp_session *session = &connection->session;
    if (!session->is_interleaved) return true;
    if (!rtsp_connection_interleave(&connection->link, &session->buffers, port, ROLE_SOURCE,
                                    session->channels, problem))
        return false;
    const struct rtsp_tunnel *tunnel = connection->link.tunnel;
    session->client.tunnel = rtsp_tunnel_id(tunnel);
    if (rtsp_tunnel_has_overflowed(tunnel) && !connection->has_reported_overflow &&
        !*problem->text) {
        char host[HOST_TEXT_BYTES];
        address_host_text(&session->client, host);
        problem_set(
            problem,
            "the client at %s %d misses audio: it has paused, or its TCP connection is too slow",
            host, session->tcp_port);
        connection->has_reported_overflow = true;
    }
    return rtsp_tunnel_port(tunnel) == port;
}

void rtsp_server_poll(struct rtsp_server *server, const struct rtsp_served_stream *stream,
                      const struct access_filter *access_filter, struct problem *problem)
{
    *problem->text = '\0';
    struct tcp *tcp = NULL;
    for (int i = 0; i < ACCEPTS_PER_POLL && tcp_accept(server->listener, &tcp) == 0; i++)
        admit(server, stream, access_filter, tcp);

    const double now = node_seconds();
    for (int i = server->count - 1; i >= 0; i--) {
        struct connection *connection = server->connections[i];
        struct rtsp_session *session = &connection->session;
        if (!access_filter_admits(access_filter, &session->client) ||
            rtsp_connection_read(&connection->link, &session->buffers) ||
            !rtsp_session_serve(session, stream, now) ||
            !follow_tunnel(connection, stream->port, problem) ||
            rtsp_connection_write(&connection->link, &session->buffers))
            close_connection(server, stream, i);
    }
}
