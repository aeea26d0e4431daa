/* Inside os/ only: lets one thread sleep until a socket is readable, or another thread wakes it. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

enum { WAITER_SOCKETS = 66 };

struct waiter {
    int read_end, write_end;
    atomic_bool is_woken;
};

/* Returns an error. Close it in either case. */
int waiter_open(struct waiter *waiter);
void waiter_close(struct waiter *waiter);

void waiter_wake(struct waiter *waiter);

/* Up to WAITER_SOCKETS. A socket may be -1, and the seconds INFINITY. */
void waiter_wait(struct waiter *waiter, const int sockets[], int count, double seconds,
                 bool is_readable[]);

/* For a wait of one's own: when `read_end` is readable. */
void waiter_take_wake_up(struct waiter *waiter);

/* After a failure that may come again at once, so that the caller's loop does not spin. */
void waiter_back_off(void);
