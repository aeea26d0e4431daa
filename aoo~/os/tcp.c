#include "os/platform.h"

#include "os/tcp_state.h"

#include "os/error.h"
#include "os/sockets.h"

#include <errno.h>
#include <stdlib.h>

/* Room for the clients of a restarted server, which all return within seconds. */
enum { BACKLOG = 1024 };

#ifndef MSG_NOSIGNAL
#define MSG_NOSIGNAL 0
#endif

static int last_error(void)
{
    return errno == EAGAIN || errno == EINTR ? TCP_LATER : errno;
}

static int close_with_error(int socket)
{
    const int error = errno;
    close(socket);
    return error;
}

static int adopt(int socket, const struct address *remote, struct tcp **tcp)
{
    struct tcp *made = malloc(sizeof *made);
    if (!made) return close_with_error(socket);
    *made = (struct tcp){socket, *remote};
    sockets_set(socket, IPPROTO_TCP, TCP_NODELAY, 1);
#ifdef SO_NOSIGPIPE
    sockets_set(socket, SOL_SOCKET, SO_NOSIGPIPE, 1);
#endif
    *tcp = made;
    return 0;
}

int tcp_listen(int port, struct tcp **listener)
{
    struct address any = {.port = (uint16_t)port};
    int socket = sockets_open(AF_INET6, SOCK_STREAM);
    if (socket >= 0) {
        sockets_set(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    } else {
        sockets_map_ipv4((struct in_addr){.s_addr = INADDR_ANY}, any.ip);
        socket = sockets_open(AF_INET, SOCK_STREAM);
        if (socket < 0) return errno;
    }
#ifdef _WIN32 /* where SO_REUSEADDR would take the port from another program */
    sockets_set(socket, SOL_SOCKET, SO_EXCLUSIVEADDRUSE, 1);
#else
    /* Without this, connections that linger from an earlier run keep the port for a minute. */
    sockets_set(socket, SOL_SOCKET, SO_REUSEADDR, 1);
#endif
    union socket_address local;
    const socklen_t size = sockets_write_address(&any, &local);
    if (bind(socket, &local.any, size) != 0 || listen(socket, BACKLOG) != 0)
        return close_with_error(socket);
    return adopt(socket, &any, listener);
}

int tcp_accept(struct tcp *listener, struct tcp **connection)
{
    union socket_address from = {0};
    socklen_t size = sizeof from;
    const int socket = accept(listener->socket, &from.any, &size);
    if (socket < 0) return errno == ECONNABORTED ? TCP_LATER : last_error();
    sockets_make_nonblocking(socket);
    struct address remote;
    sockets_read_address(&from.any, &remote);
    return adopt(socket, &remote, connection);
}

int tcp_connect(const struct address *to, struct tcp **connection)
{
    const int socket = sockets_open(address_is_ipv4(to) ? AF_INET : AF_INET6, SOCK_STREAM);
    if (socket < 0) return errno;
    union socket_address remote;
    const socklen_t size = sockets_write_address(to, &remote);
    if (connect(socket, &remote.any, size) != 0 && errno != EINPROGRESS)
        return close_with_error(socket);
    return adopt(socket, to, connection);
}

void tcp_close(struct tcp *tcp)
{
    if (!tcp) return;
    close(tcp->socket);
    free(tcp);
}

int tcp_read(struct tcp *connection, void *bytes, size_t capacity, size_t *size)
{
    const ssize_t count = recv(connection->socket, bytes, capacity, 0);
    *size = count > 0 ? (size_t)count : 0;
    return count > 0 ? 0 : count == 0 ? TCP_ENDED : last_error();
}

int tcp_write(struct tcp *connection, const void *bytes, size_t size, size_t *written)
{
    const ssize_t count = send(connection->socket, bytes, size, MSG_NOSIGNAL);
    *written = count > 0 ? (size_t)count : 0;
    if (count >= 0) return count > 0 ? 0 : TCP_LATER;
    if (errno == ENOTCONN) return TCP_LATER; /* macOS and Windows, while it connects */
    return errno == EPIPE ? TCP_ENDED : last_error();
}

void tcp_limit_buffers(struct tcp *tcp, int bytes)
{
    sockets_set(tcp->socket, SOL_SOCKET, SO_RCVBUF, bytes);
    sockets_set(tcp->socket, SOL_SOCKET, SO_SNDBUF, bytes);
}

struct address tcp_local_address(const struct tcp *tcp)
{
    union socket_address local = {0};
    socklen_t size = sizeof local;
    struct address address = {0};
    if (getsockname(tcp->socket, &local.any, &size) == 0)
        sockets_read_address(&local.any, &address);
    return address;
}

struct address tcp_remote_address(const struct tcp *connection)
{
    return connection->remote;
}

const char *tcp_error_text(int error)
{
    switch (error) {
    case TCP_ENDED:
    case ECONNRESET: return "the other side closed the connection";
    case TCP_GARBLED: return "the other side sends what cannot be read";
    case ECONNREFUSED: return "nothing listens on that TCP port";
    case ETIMEDOUT: return "the other side does not answer";
    default: return error_text(error);
    }
}
