#include "node/multicast.h"

#include "node/interface_monitor.h"
#include "node/multicast_groups.h"
#include "node/problem.h"
#include "os/clock.h"
#include "os/error.h"
#include "os/lock.h"

#include <stdlib.h>

/* The field has eight bits. */
enum { MAX_HOPS = 255 };

struct multicast {
    struct lock *lock;
    struct multicast_groups groups;
    atomic_bool awaits_interface, is_monitored;
    struct interface_monitor *_Atomic monitor;
    struct problem *_Atomic report;
};

static void unlock(struct multicast *multicast)
{
    atomic_store(&multicast->awaits_interface, multicast->groups.choice.awaited[0] != 0);
    lock_release(multicast->lock);
}

static void report_lasting_failure(struct multicast *multicast)
{
    struct problem *problem = atomic_load(&multicast->report) ? NULL : malloc(sizeof *problem);
    if (problem && multicast_groups_take_problem(&multicast->groups, clock_seconds(), problem))
        atomic_store(&multicast->report, problem);
    else
        free(problem);
}

static bool follow_interfaces(void *owner, struct interfaces *interfaces)
{
    struct multicast *multicast = owner;
    lock_acquire(multicast->lock);
    multicast_groups_refresh(&multicast->groups, interfaces);
    const bool is_settled = multicast_groups_are_joined(&multicast->groups);
    if (!is_settled) report_lasting_failure(multicast);
    unlock(multicast);
    free(interfaces);
    return is_settled;
}

static void start_monitor(struct multicast *multicast)
{
    if (atomic_exchange(&multicast->is_monitored, true)) return;
    struct interface_monitor *monitor = NULL;
    const int error = interface_monitor_start(follow_interfaces, multicast, &monitor);
    atomic_store(&multicast->monitor, monitor);
    struct problem *problem = error ? malloc(sizeof *problem) : NULL;
    if (!problem) return;
    problem_set(problem, "cannot follow the network interfaces: %s", error_text(error));
    atomic_store(&multicast->report, problem);
}

static void end_change(struct multicast *multicast)
{
    const bool is_settled = multicast_groups_are_joined(&multicast->groups);
    unlock(multicast);
    start_monitor(multicast);
    struct interface_monitor *monitor = atomic_load(&multicast->monitor);
    if (monitor && !is_settled) interface_monitor_repeat(monitor);
}

struct multicast *multicast_create(struct udp *udp)
{
    struct multicast *multicast = calloc(1, sizeof *multicast);
    if (!multicast) return NULL;
    multicast->groups.udp = udp;
    multicast->lock = lock_create();
    if (multicast->lock) return multicast;
    free(multicast);
    return NULL;
}

void multicast_destroy(struct multicast *multicast)
{
    if (!multicast) return;
    interface_monitor_stop(atomic_load(&multicast->monitor));
    lock_destroy(multicast->lock);
    free(atomic_load(&multicast->report));
    free(multicast);
}

bool multicast_join(struct multicast *multicast, const struct address *group,
                    struct problem *problem)
{
    lock_acquire(multicast->lock);
    const bool is_joined = multicast_groups_join(&multicast->groups, group, problem);
    end_change(multicast);
    return is_joined;
}

void multicast_leave(struct multicast *multicast, const struct address *group)
{
    lock_acquire(multicast->lock);
    multicast_groups_leave(&multicast->groups, group);
    unlock(multicast);
}

bool multicast_set_interface(struct multicast *multicast, const char *interface,
                             struct problem *problem)
{
    lock_acquire(multicast->lock);
    const bool is_set = multicast_groups_set_interface(&multicast->groups, interface, problem);
    end_change(multicast);
    return is_set;
}

bool multicast_awaits_interface(struct multicast *multicast)
{
    return atomic_load(&multicast->awaits_interface);
}

bool multicast_set_ttl(struct multicast *multicast, int hops, struct problem *problem)
{
    if (hops < 0 || hops > MAX_HOPS)
        return problem_set(problem, "ttl must be 0 to %d, not %d", MAX_HOPS, hops);
    lock_acquire(multicast->lock);
    multicast_groups_set_loopback_only(&multicast->groups, hops == 0);
    unlock(multicast);
    const int error = udp_set_multicast_hops(multicast->groups.udp, hops);
    return !error || problem_set(problem, "cannot set ttl %d: %s", hops, error_text(error));
}

uint32_t multicast_current_scope(struct multicast *multicast, uint32_t scope)
{
    start_monitor(multicast);
    return interface_indices_current(&multicast->groups.indices, scope);
}

bool multicast_take_problem(struct multicast *multicast, struct problem *problem)
{
    struct problem *taken = atomic_exchange(&multicast->report, NULL);
    if (!taken) return false;
    *problem = *taken;
    free(taken);
    return true;
}
