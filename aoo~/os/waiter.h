/* Inside os/ only: lets one thread sleep until a socket is readable, or another thread wakes it. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

/* A port's own two sockets, and up to 64 that are bound to groups. */
enum { WAITER_SOCKETS = 66 };

struct waiter {
    int read_end, write_end;
    atomic_bool is_woken;
};

/* Returns an error. Call waiter_close() even if it fails. */
int waiter_open(struct waiter *waiter);
void waiter_close(struct waiter *waiter);

void waiter_wake(struct waiter *waiter);

/* Up to WAITER_SOCKETS. A socket may be -1, and the seconds INFINITY. */
void waiter_wait(struct waiter *waiter, const int sockets[], int count, double seconds,
                 bool is_readable[]);

/* For a caller that polls `read_end` itself: call it when that is readable. */
void waiter_take_wake_up(struct waiter *waiter);

/* Sleeps briefly. Call it after a failure that may recur at once, so that the loop does not
 * spin. */
void waiter_back_off(void);
