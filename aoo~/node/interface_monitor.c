#include "node/interface_monitor.h"

#include "os/interface_events.h"
#include "os/poller.h"
#include "os/thread.h"

#include <errno.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

/* How often it looks for changes, and so the longest that one goes unnoticed. */
static const double PERIOD_SECONDS = 0.5;

/* After a scan or a handler has failed, the pause doubles from this up to the period. */
static const double FIRST_RETRY_SECONDS = 0.02;

struct interface_monitor {
    interface_handler *handler;
    void *owner;
    struct interface_events events;
    struct poller *poller;
    struct thread *thread;
    atomic_bool is_stopping, must_repeat;
};

static bool was_deleted(const struct interface_events *events, uint32_t index)
{
    for (int i = 0; i < events->deleted_count; i++)
        if (events->deleted[i] == index) return true;
    return false;
}

/* False if it has to be done again. */
static bool scan(struct interface_monitor *monitor)
{
    struct interfaces *interfaces = interfaces_scan();
    if (!interfaces) return false;
    const int count = interfaces->count;
    interfaces->count = 0;
    for (int i = 0; i < count; i++)
        if (!was_deleted(&monitor->events, interfaces->items[i].index))
            interfaces->items[interfaces->count++] = interfaces->items[i];
    const bool is_whole = interfaces->count == count;
    return monitor->handler(monitor->owner, interfaces) && is_whole;
}

static void run(void *argument)
{
    struct interface_monitor *monitor = argument;
    bool is_settled = false;
    double retry_seconds = FIRST_RETRY_SECONDS;
    while (!atomic_load(&monitor->is_stopping)) {
        const bool must_repeat = atomic_exchange(&monitor->must_repeat, false);
        if (interface_events_take(&monitor->events) || must_repeat || !is_settled)
            is_settled = scan(monitor);
        poller_wait(monitor->poller, NULL, 0, is_settled ? PERIOD_SECONDS : retry_seconds);
        retry_seconds = is_settled ? FIRST_RETRY_SECONDS : fmin(2 * retry_seconds, PERIOD_SECONDS);
    }
}

int interface_monitor_start(interface_handler *handler, void *owner,
                            struct interface_monitor **monitor)
{
    struct interface_monitor *made = calloc(1, sizeof *made);
    if (!made) return ENOMEM;
    made->handler = handler;
    made->owner = owner;
    interface_events_open(&made->events);
    int error = poller_open(0, &made->poller);
    const struct thread_config config = {"aoo~ interfaces", THREAD_BACKGROUND, run, made};
    if (!error) error = thread_start(config, &made->thread);
    if (error)
        interface_monitor_stop(made);
    else
        *monitor = made;
    return error;
}

void interface_monitor_stop(struct interface_monitor *monitor)
{
    if (!monitor) return;
    if (monitor->thread) {
        atomic_store(&monitor->is_stopping, true);
        poller_wake(monitor->poller);
        thread_join(monitor->thread);
    }
    poller_close(monitor->poller);
    interface_events_close(&monitor->events);
    free(monitor);
}

void interface_monitor_repeat(struct interface_monitor *monitor)
{
    atomic_store(&monitor->must_repeat, true);
    poller_wake(monitor->poller);
}
