/* Lets one thread sleep until one of many TCP sockets is ready, or another thread wakes it. */
#pragma once

#include "os/tcp.h"

struct poller_entry {
    struct tcp *tcp; /* may be NULL */
    bool wants_to_write;
    bool is_readable, is_writable; /* set by the wait; a failed socket has both */
};

struct poller;

/* For up to `capacity` entries at a time. Returns an error. Closing NULL does nothing. */
int poller_open(int capacity, struct poller **poller);
void poller_close(struct poller *poller);

/* The seconds may be INFINITY, and are rounded up to milliseconds. It may return early. */
void poller_wait(struct poller *poller, struct poller_entry *entries, int count, double seconds);

/* Ends the present wait, or else the next. Real-time safe: at most one system call. */
void poller_wake(struct poller *poller);
