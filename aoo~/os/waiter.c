#include "os/platform.h"

#include "os/waiter.h"

#include "os/clock.h"
#include "os/sockets.h"

#include <errno.h>
#include <math.h>

#if USE_LINUX_CALLS
#include <sys/eventfd.h>
#elif !defined(_WIN32)
#include <sys/select.h>
#endif

/* A deadline that is always past must not make a real-time thread spin. */
static const double SHORTEST_WAIT_SECONDS = 20e-6;

/* Stands in for INFINITY, and keeps the timeout within an int. */
static const double LONGEST_WAIT_SECONDS = 3600;

/* Long enough to let other threads run, and short against any audio latency. */
static const double BACK_OFF_SECONDS = 1e-3;

#if USE_LINUX_CALLS

static int open_ends(int ends[2])
{
    ends[0] = ends[1] = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return ends[0] < 0 ? errno : 0;
}

static int poll_for(struct pollfd watched[], nfds_t count, double seconds)
{
    const int64_t ns = (int64_t)ceil(seconds * 1e9);
    const struct timespec limit = {(time_t)(ns / 1000000000), (long)(ns % 1000000000)};
    return ppoll(watched, count, &limit, NULL);
}

#elif defined(_WIN32)

static int open_ends(int ends[2])
{
    ends[0] = ends[1] = bsd_open_self_connected();
    return ends[0] < 0 ? errno : 0;
}

static int poll_for(struct pollfd watched[], nfds_t count, double seconds)
{
    return poll(watched, count, (int)ceil(seconds * 1e3));
}

#else

static int open_ends(int ends[2])
{
    if (pipe(ends) != 0) return errno;
    sockets_make_nonblocking(ends[0]);
    sockets_make_nonblocking(ends[1]);
    return 0;
}

/* poll() counts whole milliseconds, so it serves only for descriptors beyond select()'s reach. */
static int poll_for(struct pollfd watched[], nfds_t count, double seconds)
{
    fd_set set;
    FD_ZERO(&set);
    int highest = 0;
    for (nfds_t i = 0; i < count; i++) {
        if (watched[i].fd >= FD_SETSIZE) return poll(watched, count, (int)ceil(seconds * 1e3));
        if (watched[i].fd >= 0) FD_SET(watched[i].fd, &set);
        if (watched[i].fd > highest) highest = watched[i].fd;
    }
    const int64_t us = (int64_t)ceil(seconds * 1e6);
    struct timeval limit = {(time_t)(us / 1000000), (suseconds_t)(us % 1000000)};
    const int ready = select(highest + 1, &set, NULL, NULL, &limit);
    for (nfds_t i = 0; ready > 0 && i < count; i++)
        if (watched[i].fd >= 0 && FD_ISSET(watched[i].fd, &set)) watched[i].revents = POLLIN;
    return ready;
}

#endif

int waiter_open(struct waiter *waiter)
{
    int ends[2] = {-1, -1};
    const int error = open_ends(ends);
    waiter->read_end = ends[0];
    waiter->write_end = ends[1];
    atomic_init(&waiter->is_woken, false);
    return error;
}

void waiter_close(struct waiter *waiter)
{
    if (waiter->read_end >= 0) close(waiter->read_end);
    if (waiter->write_end != waiter->read_end) close(waiter->write_end);
}

void waiter_wake(struct waiter *waiter)
{
    if (atomic_exchange(&waiter->is_woken, true)) return;
    const uint64_t one = 1;
    if (write(waiter->write_end, &one, sizeof one) < 0) atomic_store(&waiter->is_woken, false);
}

/* The flag is cleared last, and by an exchange. A waker who still finds it set writes nothing, but
 * the exchange makes its work visible to the round that now begins. */
void waiter_take_wake_up(struct waiter *waiter)
{
    uint64_t count = 0;
    if (read(waiter->read_end, &count, sizeof count) < 0) waiter_back_off();
    (void)atomic_exchange(&waiter->is_woken, false);
}

void waiter_wait(struct waiter *waiter, const int sockets[], int count, double seconds,
                 bool is_readable[])
{
    struct pollfd watched[WAITER_SOCKETS + 1];
    for (int i = 0; i < count; i++) watched[i] = (struct pollfd){sockets[i], POLLIN, 0};
    watched[count] = (struct pollfd){waiter->read_end, POLLIN, 0};
    const double limit = fmin(fmax(seconds, SHORTEST_WAIT_SECONDS), LONGEST_WAIT_SECONDS);
    if (poll_for(watched, (nfds_t)count + 1, limit) < 0 && errno != EINTR) waiter_back_off();
    for (int i = 0; i < count; i++) is_readable[i] = watched[i].revents != 0;
    if (watched[count].revents) waiter_take_wake_up(waiter);
}

void waiter_back_off(void)
{
    clock_sleep(BACK_OFF_SECONDS);
}
