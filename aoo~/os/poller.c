#include "os/platform.h"

#include "os/poller.h"

#include "os/sockets.h"
#include "os/tcp_state.h"
#include "os/waiter.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

/* Stands in for INFINITY, and keeps the timeout within an int. */
static const double LONGEST_WAIT_SECONDS = 3600;

struct poller {
    struct waiter waiter;
    struct pollfd watched[]; /* the waiter comes first */
};

int poller_open(int capacity, struct poller **poller)
{
    struct poller *made = malloc(sizeof *made + ((size_t)capacity + 1) * sizeof(struct pollfd));
    if (!made) return ENOMEM;
    const int error = waiter_open(&made->waiter);
    if (error)
        poller_close(made);
    else
        *poller = made;
    return error;
}

void poller_close(struct poller *poller)
{
    if (!poller) return;
    waiter_close(&poller->waiter);
    free(poller);
}

void poller_wait(struct poller *poller, struct poller_entry *entries, int count, double seconds)
{
    struct pollfd *watched = poller->watched;
    watched[0] = (struct pollfd){poller->waiter.read_end, POLLIN, 0};
    for (int i = 0; i < count; i++)
        watched[i + 1] = (struct pollfd){entries[i].tcp ? entries[i].tcp->socket : -1,
                                         entries[i].wants_to_write ? POLLIN | POLLOUT : POLLIN, 0};
    const int ms = (int)ceil(fmin(fmax(seconds, 0), LONGEST_WAIT_SECONDS) * 1e3);
    if (poll(watched, (nfds_t)count + 1, ms) < 0 && errno != EINTR) waiter_back_off();
    for (int i = 0; i < count; i++) {
        entries[i].is_readable = watched[i + 1].revents & ~POLLOUT;
        entries[i].is_writable = watched[i + 1].revents & ~POLLIN;
    }
    if (watched[0].revents) waiter_take_wake_up(&poller->waiter);
}

void poller_wake(struct poller *poller)
{
    waiter_wake(&poller->waiter);
}
