#include "node/node.h"

#include "node/failures.h"
#include "node/groups.h"
#include "node/problem.h"
#include "os/clock.h"
#include "os/entropy.h"
#include "os/error.h"
#include "os/lock.h"
#include "os/thread.h"
#include "stream/exchange.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_HOPS = 255, MAX_DSCP = 63 };

/* A port that uses multicast and hears nothing for this long looks for new interfaces. One that
 * awaits an interface looks as often whatever it hears. */
static const double QUIET_SECONDS = 2;

struct node {
    struct node *next; /* this and `users` are under the process's lock */
    int users;

    struct udp *udp;
    struct thread *thread;
    atomic_bool is_closing;
    atomic_bool is_following; /* a host is in thread_follow_caller() */

    struct lock *members_lock;
    struct exchange exchange;

    struct lock *groups_lock; /* apart, so that a slow join holds up no audio */
    struct groups groups;
    atomic_bool uses_multicast, awaits_interface;

    /* The thread's own. */
    struct instant now;
    double quiet_since;
    struct failures failures;
    struct outbox outbox;
};

static struct node *open_nodes;

static void deliver(void *owner, const struct packet *packets, int count)
{
    struct node *node = owner;
    int errors[OUTBOX_PACKETS];
    udp_send(node->udp, packets, count, errors);
    for (int i = 0; i < count; i++)
        if (errors[i] != UDP_CONGESTED && !packets[i].address.is_tentative)
            failures_note(&node->failures, &packets[i].address, errors[i], node->now.seconds);
}

/* Takes one batch of packets, if there is one, and services the members. Returns when that is due
 * again. */
static double work(struct node *node, bool has_batch)
{
    lock_acquire(node->members_lock);
    node->now = node_now();
    if (has_batch) {
        for (struct arrival arrival; udp_next(node->udp, &arrival);)
            exchange_receive(&node->exchange, &arrival.packet, node->now, &node->outbox);
        node->now.seconds = clock_seconds();
        if (!node_awaits_interface(node)) node->quiet_since = node->now.seconds;
    }
    const double due = exchange_service(&node->exchange, node->now, &node->outbox);
    lock_release(node->members_lock);
    return due;
}

/* Leaves what is needed of them without the lock. */
static void unlock_groups(struct node *node)
{
    const struct interface_choice *choice = &node->groups.choice;
    atomic_store(&node->awaits_interface, choice->awaited[0] != 0);
    atomic_store(&node->uses_multicast,
                 node->groups.count > 0 || choice->text[0] || choice->awaited[0]);
    lock_release(node->groups_lock);
}

/* Returns when to call it again. */
static double follow_interfaces(struct node *node)
{
    if (!atomic_load(&node->uses_multicast)) return INFINITY;
    if (node->now.seconds >= node->quiet_since + QUIET_SECONDS) {
        node->quiet_since = node->now.seconds;
        lock_acquire(node->groups_lock);
        struct interfaces *interfaces = interfaces_scan();
        groups_refresh(&node->groups, interfaces);
        unlock_groups(node);
        free(interfaces);
    }
    return node->quiet_since + QUIET_SECONDS;
}

static void run(void *argument)
{
    struct node *node = argument;
    node->quiet_since = clock_seconds();
    while (!atomic_load(&node->is_closing)) {
        double due = work(node, udp_receive(node->udp));
        while (udp_receive(node->udp)) due = work(node, true);
        due = fmin(due, follow_interfaces(node));
        udp_wait(node->udp, due - clock_seconds());
    }
}

static void destroy(struct node *node)
{
    if (node->thread) {
        atomic_store(&node->is_closing, true);
        udp_wake(node->udp);
        thread_join(node->thread);
    }
    udp_close(node->udp);
    lock_destroy(node->members_lock);
    lock_destroy(node->groups_lock);
    failures_clear(&node->failures);
    free(node);
}

/* Returns NULL, or the cause of its failure. */
static const char *start(struct node *node, int port)
{
    node->members_lock = lock_create();
    node->groups_lock = lock_create();
    if (!node->members_lock || !node->groups_lock) return "out of memory";
    int error = udp_open(port, UDP_EXCLUSIVE, &node->udp);
    if (error) return error_text(error);
    node->groups.udp = node->udp;
    node->outbox.deliver = deliver;
    node->outbox.owner = node;
    error =
        thread_start((struct thread_plan){"aoo~ port", THREAD_URGENT, run, node}, &node->thread);
    return error ? error_text(error) : NULL;
}

static struct node *create(int port, struct problem *problem)
{
    struct node *node = calloc(1, sizeof *node);
    const char *cause = node ? start(node, port) : "out of memory";
    if (cause) {
        problem_set(problem, "cannot open UDP port %d: %s", port, cause);
        if (node) destroy(node);
        return NULL;
    }
    node->next = open_nodes;
    open_nodes = node;
    return node;
}

struct node *node_open(int port, struct problem *problem)
{
    if (port < 0 || port > UINT16_MAX) {
        problem_set(problem, "cannot open UDP port %d: ports go from 1 to %d", port, UINT16_MAX);
        return NULL;
    }
    lock_acquire(lock_of_process());
    struct node *node = open_nodes;
    while (node && node_port(node) != port) node = node->next;
    if (!node) node = create(port, problem);
    if (node) node->users++;
    lock_release(lock_of_process());
    return node;
}

void node_close(struct node *node)
{
    if (!node) return;
    lock_acquire(lock_of_process());
    if (--node->users == 0) {
        struct node **place = &open_nodes;
        while (*place != node) place = &(*place)->next;
        *place = node->next;
        destroy(node); /* under the lock, so that whoever opens the port next finds it free */
    }
    lock_release(lock_of_process());
}

int node_port(const struct node *node)
{
    return udp_port(node->udp);
}

bool node_attach(struct node *node, struct member *member)
{
    lock_acquire(node->members_lock);
    const bool is_added = exchange_add(&node->exchange, member);
    lock_release(node->members_lock);
    if (is_added) node_wake(node);
    return is_added;
}

void node_detach(struct node *node, struct member *member)
{
    lock_acquire(node->members_lock);
    exchange_remove(&node->exchange, member);
    lock_release(node->members_lock);
}

void node_detach_for_good(struct node *node, struct member *member)
{
    lock_acquire(node->members_lock);
    member_leave(member, node_now(), &node->outbox);
    exchange_remove(&node->exchange, member);
    lock_release(node->members_lock);
}

void node_attach_guest(struct node *node, struct guest *guest)
{
    lock_acquire(node->members_lock);
    exchange_add_guest(&node->exchange, guest);
    lock_release(node->members_lock);
    node_wake(node);
}

void node_detach_guest(struct node *node, struct guest *guest)
{
    lock_acquire(node->members_lock);
    exchange_remove_guest(&node->exchange, guest);
    lock_release(node->members_lock);
}

void node_wake(struct node *node)
{
    udp_wake(node->udp);
}

void node_follow_caller(struct node *node)
{
    if (atomic_exchange(&node->is_following, true)) return;
    thread_follow_caller(node->thread);
    atomic_store(&node->is_following, false);
}

unsigned long node_malformed_packets(struct node *node)
{
    return atomic_load_explicit(&node->exchange.malformed_packets, memory_order_relaxed);
}

bool node_take_problem(struct node *node, struct problem *problem)
{
    return failures_take(&node->failures, problem);
}

static void release_groups(struct node *node)
{
    unlock_groups(node);
    node_wake(node);
}

bool node_join(struct node *node, const struct address *group, struct problem *problem)
{
    lock_acquire(node->groups_lock);
    const bool is_joined = groups_join(&node->groups, group, problem);
    release_groups(node);
    return is_joined;
}

void node_leave(struct node *node, const struct address *group)
{
    lock_acquire(node->groups_lock);
    groups_leave(&node->groups, group);
    release_groups(node);
}

bool node_set_interface(struct node *node, const char *interface, struct problem *problem)
{
    lock_acquire(node->groups_lock);
    const bool is_set = groups_set_interface(&node->groups, interface, problem);
    release_groups(node);
    return is_set;
}

bool node_awaits_interface(struct node *node)
{
    return atomic_load(&node->awaits_interface);
}

bool node_set_ttl(struct node *node, int hops, struct problem *problem)
{
    if (hops < 0 || hops > MAX_HOPS)
        return problem_set(problem, "ttl must be 0 to %d, not %d", MAX_HOPS, hops);
    lock_acquire(node->groups_lock);
    groups_keep_home(&node->groups, hops == 0);
    release_groups(node);
    const int error = udp_set_multicast_hops(node->udp, hops);
    return !error || problem_set(problem, "cannot set ttl %d: %s", hops, error_text(error));
}

bool node_set_dscp(struct node *node, int dscp, struct problem *problem)
{
    if (dscp < 0 || dscp > MAX_DSCP)
        return problem_set(problem, "dscp must be 0 to %d, not %d", MAX_DSCP, dscp);
    const int error = udp_set_dscp(node->udp, dscp);
    return !error || problem_set(problem, "cannot set dscp %d: %s", dscp, error_text(error));
}

double node_seconds(void)
{
    return clock_seconds();
}

struct instant node_now(void)
{
    const double seconds = clock_seconds();
    return (struct instant){seconds, clock_wall_offset()};
}

uint64_t node_random_seed(void)
{
    return entropy_seed();
}
