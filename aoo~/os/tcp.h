/* TCP that never blocks; os/poller.h does the waiting. One thread at a time uses a socket. */
#pragma once

#include "base/address.h"

/* Returned in place of an error. TCP_LATER: it would block. TCP_ENDED: the far end has closed the
 * connection. */
enum { TCP_LATER = -1, TCP_ENDED = -2 };

/* Never returned here. Callers use it when the bytes that came are not of their protocol. */
enum { TCP_GARBLED = -3 };

/* A listener or a connection. */
struct tcp;

/* On every address, IPv4 and IPv6; port 0 takes a free one. Returns an error. */
int tcp_listen(int port, struct tcp **listener);

/* Returns an error or TCP_LATER. After an error the listener stays readable: pause before the
 * next try. */
int tcp_accept(struct tcp *listener, struct tcp **connection);

/* Starts to connect, and returns an error. The connection turns writable when it is made or has
 * failed, and the first read or write tells which. */
int tcp_connect(const struct address *to, struct tcp **connection);

/* Closing NULL does nothing. */
void tcp_close(struct tcp *tcp);

/* Both move at least one byte and return 0, or else none and return TCP_LATER, TCP_ENDED or an
 * error. */
int tcp_read(struct tcp *connection, void *bytes, size_t capacity, size_t *size);
int tcp_write(struct tcp *connection, const void *bytes, size_t size, size_t *written);

/* Limits the system's send and receive buffers. A listener's connections inherit the limit. */
void tcp_limit_buffers(struct tcp *tcp, int bytes);

struct address tcp_local_address(const struct tcp *tcp);
struct address tcp_remote_address(const struct tcp *connection);

/* Like error_text(), and knows TCP_ENDED and TCP_GARBLED. */
const char *tcp_error_text(int error);
