#include "node/node.h"

#include "node/arp_queue.h"
#include "node/multicast.h"
#include "node/problem.h"
#include "node/socket_failures.h"
#include "os/clock.h"
#include "os/entropy.h"
#include "os/error.h"
#include "os/lock.h"
#include "os/thread.h"
#include "stream/demux.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The field has six bits. */
enum { MAX_DSCP = 63 };

struct node {
    struct node *next; /* this and `users` are under the process's lock */
    int users;

    struct udp *udp;
    struct thread *thread;
    atomic_bool is_closing;
    atomic_bool is_following; /* a host is in thread_match_priority() */

    struct lock *demux_lock;
    struct demux demux;

    struct multicast *multicast;

    /* Used by the port's thread, and by node_detach_and_stop() under `demux_lock`. */
    struct instant now;
    double coalesce_seconds; /* to sleep after this round, whatever comes */
    struct arp_queue arp_queue;
    struct socket_failures failures;
    struct outbox outbox;
};

static struct node *open_nodes;

/* Returns `packets`, or else `copies` in which the IPv6 scopes of replugged interfaces are
 * updated. */
static const struct packet *with_current_scopes(struct node *node, const struct packet *packets,
                                                int count, struct packet *copies)
{
    for (int i = 0; i < count; i++) {
        const uint32_t scope = packets[i].address.scope;
        const uint32_t current = scope ? multicast_current_scope(node->multicast, scope) : 0;
        if (current == scope) continue;
        if (packets != copies) packets = memcpy(copies, packets, (size_t)count * sizeof *packets);
        copies[i].address.scope = current;
    }
    return packets;
}

static void deliver(void *owner, const struct packet *packets, int count)
{
    struct node *node = owner;
    struct packet copies[OUTBOX_PACKETS];
    int errors[OUTBOX_PACKETS];
    arp_queue_send(&node->arp_queue, with_current_scopes(node, packets, count, copies), count,
                   errors, node->now.seconds);
    for (int i = 0; i < count; i++)
        if (errors[i] != ARP_PENDING && !packets[i].address.is_tentative)
            socket_failures_note(&node->failures, &packets[i].address, errors[i],
                                 node->now.seconds);
}

/* Takes one batch of packets, if there is one, and services the local endpoints. Returns when that
 * is due again. */
static double work(struct node *node, bool has_batch)
{
    lock_acquire(node->demux_lock);
    node->now = node_now();
    if (has_batch) {
        for (struct udp_arrival arrival; udp_next(node->udp, &arrival);)
            demux_receive(&node->demux, &arrival.packet, node->now, &node->outbox);
        node->now.seconds = clock_seconds();
    }
    const double due = demux_service(&node->demux, node->now, &node->outbox);
    socket_failures_note_receiving(&node->failures, node_port(node),
                                   udp_take_receive_error(node->udp), node->now.seconds);
    node->coalesce_seconds = has_batch ? demux_coalesce_seconds(&node->demux) : 0;
    const double arp_due = arp_queue_service(&node->arp_queue, node->now.seconds);
    lock_release(node->demux_lock);
    return due < arp_due ? due : arp_due;
}

static void run(void *argument)
{
    struct node *node = argument;
    while (!atomic_load(&node->is_closing)) {
        double due = work(node, udp_receive(node->udp));
        while (udp_receive(node->udp)) due = work(node, true);
        if (node->coalesce_seconds > 0)
            clock_sleep(node->coalesce_seconds);
        else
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
    multicast_destroy(node->multicast);
    arp_queue_destroy(&node->arp_queue);
    udp_close(node->udp);
    lock_destroy(node->demux_lock);
    socket_failures_clear(&node->failures);
    free(node);
}

/* Returns NULL, or the cause of its failure. */
static const char *start(struct node *node, int port, bool is_for_groups)
{
    int error = udp_open(port, UDP_EXCLUSIVE, &node->udp);
    if (is_for_groups && udp_error_is_port_taken(error))
        error = udp_open_for_groups(port, &node->udp);
    if (error) return error_text(error);
    node->demux_lock = lock_create();
    node->multicast = multicast_create(node->udp);
    if (!node->demux_lock || !node->multicast) return "out of memory";
    node->arp_queue.udp = node->udp;
    node->outbox.deliver = deliver;
    node->outbox.owner = node;
    error =
        thread_start((struct thread_config){"aoo~ port", THREAD_URGENT, run, node}, &node->thread);
    return error ? error_text(error) : NULL;
}

static struct node *create(int port, bool is_for_groups, struct problem *problem)
{
    struct node *node = calloc(1, sizeof *node);
    const char *cause = node ? start(node, port, is_for_groups) : "out of memory";
    if (cause) {
        problem_set(problem, "cannot open UDP port %d: %s", port, cause);
        if (node) destroy(node);
        return NULL;
    }
    node->next = open_nodes;
    open_nodes = node;
    return node;
}

static struct node *open_node(int port, bool is_for_groups, struct problem *problem)
{
    if (port < 0 || port > UINT16_MAX) {
        problem_set(problem, "cannot open UDP port %d: ports go from 1 to %d", port, UINT16_MAX);
        return NULL;
    }
    lock_acquire(lock_of_process());
    struct node *node = open_nodes;
    while (node && node_unicast_port(node) != port && !(is_for_groups && node_port(node) == port))
        node = node->next;
    if (!node) node = create(port, is_for_groups, problem);
    if (node) node->users++;
    lock_release(lock_of_process());
    return node;
}

struct node *node_open(int port, struct problem *problem)
{
    return open_node(port, false, problem);
}

struct node *node_open_for_groups(int port, struct problem *problem)
{
    return open_node(port, true, problem);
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
    return udp_group_port(node->udp);
}

int node_unicast_port(const struct node *node)
{
    return udp_port(node->udp);
}

bool node_attach(struct node *node, struct local_endpoint *local_endpoint)
{
    lock_acquire(node->demux_lock);
    const bool is_added = demux_add(&node->demux, local_endpoint);
    lock_release(node->demux_lock);
    if (is_added) node_wake(node);
    return is_added;
}

void node_detach(struct node *node, struct local_endpoint *local_endpoint)
{
    lock_acquire(node->demux_lock);
    demux_remove(&node->demux, local_endpoint);
    lock_release(node->demux_lock);
}

void node_detach_and_stop(struct node *node, struct local_endpoint *local_endpoint)
{
    lock_acquire(node->demux_lock);
    node->outbox.hooks = node->demux.hooks; /* those of the last round may be gone */
    local_endpoint_leave(local_endpoint, node_now(), &node->outbox);
    demux_remove(&node->demux, local_endpoint);
    lock_release(node->demux_lock);
}

void node_attach_hook(struct node *node, struct packet_hook *hook)
{
    lock_acquire(node->demux_lock);
    demux_add_hook(&node->demux, hook);
    lock_release(node->demux_lock);
    node_wake(node);
}

void node_detach_hook(struct node *node, struct packet_hook *hook)
{
    lock_acquire(node->demux_lock);
    demux_remove_hook(&node->demux, hook);
    lock_release(node->demux_lock);
}

void node_wake(struct node *node)
{
    udp_wake(node->udp);
}

void node_match_priority(struct node *node)
{
    if (atomic_exchange(&node->is_following, true)) return;
    thread_match_priority(node->thread);
    atomic_store(&node->is_following, false);
}

unsigned long node_malformed_packets(struct node *node)
{
    return atomic_load_explicit(&node->demux.malformed_packets, memory_order_relaxed);
}

bool node_take_problem(struct node *node, struct problem *problem)
{
    return socket_failures_take(&node->failures, problem) ||
           multicast_take_problem(node->multicast, problem);
}

bool node_join(struct node *node, const struct address *group, struct problem *problem)
{
    return multicast_join(node->multicast, group, problem);
}

void node_leave(struct node *node, const struct address *group)
{
    multicast_leave(node->multicast, group);
}

bool node_set_interface(struct node *node, const char *interface, struct problem *problem)
{
    return multicast_set_interface(node->multicast, interface, problem);
}

bool node_awaits_interface(struct node *node)
{
    return multicast_awaits_interface(node->multicast);
}

bool node_set_ttl(struct node *node, int hops, struct problem *problem)
{
    return multicast_set_ttl(node->multicast, hops, problem);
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
