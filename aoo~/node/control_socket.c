#include "node/control_socket.h"

#include "base/address_text.h"
#include "base/bounds.h"
#include "node/interface_monitor.h"
#include "node/interface_scan_job.h"
#include "node/lookup.h"
#include "node/problem.h"
#include "os/error.h"
#include "os/poller.h"
#include "os/thread.h"
#include "wire/aoo2_net/framing.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A server that leaves this much unread is given up. */
enum { MAX_UNSENT_BYTES = 1 << 20 };

enum { READ_BYTES = 4096 };

/* Nothing wakes this thread when a lookup or scan ends, or when the port's thread has taken the
 * events, so it polls for those. */
static const double LOOKUP_POLL_SECONDS = 0.01, CATCH_UP_SECONDS = 1e-3;

/* The longest that a login waits for the list of our other addresses. */
static const double SCAN_WAIT_SECONDS = 0.05;

/* A pending connect is restarted this often. TCP would repeat its SYN ever more rarely, and so be
 * late for a server that returns. */
static const double CONNECT_RETRY_SECONDS = 2;

struct control_socket {
    struct control_connection connection;
    struct node *node;
    struct poller *poller;
    struct thread *thread;
    atomic_bool is_stopping;
    struct interface_monitor *monitor; /* started by the first connection to another machine */
    struct interfaces *_Atomic fresh_scan;
    struct interfaces *last_scan;

    uint32_t attempt;
    char host[MAX_NAME_BYTES + 1];
    struct lookup *lookup;
    struct address server; /* as last looked up; valid if `is_found` */
    bool is_found;
    uint16_t port;
    struct interface_scan_job *scan_job;
    struct tcp *tcp;
    double retry_at;
    bool is_open;
    struct byte_queue unsent;
};

static void post_event(struct control_socket *self, struct control_event event)
{
    event.attempt = self->attempt;
    control_connection_post_event(&self->connection, &event);
    node_wake(self->node);
}

static void disconnect(struct control_socket *self)
{
    lookup_release(self->lookup);
    interface_scan_job_release(self->scan_job);
    tcp_close(self->tcp);
    byte_queue_clear(&self->unsent);
    self->lookup = NULL;
    self->scan_job = NULL;
    self->tcp = NULL;
    self->is_open = false;
}

static void fail(struct control_socket *self, const char *reason)
{
    disconnect(self);
    post_event(self, (struct control_event){.kind = CONNECTION_CLOSED, .reason = reason});
}

static bool pass_scan(void *owner, struct interfaces *interfaces)
{
    struct control_socket *self = owner;
    free(atomic_exchange(&self->fresh_scan, interfaces));
    poller_wake(self->poller);
    return true;
}

static void start_connecting(struct control_socket *self)
{
    if (!self->monitor && !address_is_loopback(&self->server))
        interface_monitor_start(pass_scan, self, &self->monitor);
    self->retry_at = node_seconds() + CONNECT_RETRY_SECONDS;
    self->is_found = true;
    self->server.port = self->port;
    const int error = tcp_connect(&self->server, &self->tcp);
    if (error)
        fail(self, tcp_error_text(error));
    else if (!address_is_loopback(&self->server))
        self->scan_job = interface_scan_job_start();
}

static bool has_address(const struct interfaces *interfaces, const struct address *address)
{
    for (int i = 0; i < interfaces->count; i++)
        if (address_has_ip_of(&interfaces->items[i].address, address)) return true;
    return false;
}

/* A connection whose address is gone would take long to time out. */
static void follow_interfaces(struct control_socket *self)
{
    struct interfaces *scan = atomic_exchange(&self->fresh_scan, NULL);
    if (!scan) return;
    if (self->last_scan && !interfaces_equal(self->last_scan, scan)) {
        const struct address local =
            self->is_open ? tcp_local_address(self->tcp) : (struct address){0};
        if (has_address(self->last_scan, &local) && !has_address(scan, &local))
            fail(self, "this machine has lost the address that it connected from");
        self->retry_at = -INFINITY;
        post_event(self, (struct control_event){.kind = CONNECTION_NETWORK_CHANGED});
    }
    free(self->last_scan);
    self->last_scan = scan;
}

/* Returns the seconds until it is to be called again. */
static double retry_connecting(struct control_socket *self)
{
    if (!self->tcp || self->is_open) return INFINITY;
    if (node_seconds() >= self->retry_at) {
        disconnect(self);
        start_connecting(self);
    }
    return self->retry_at - node_seconds();
}

/* If the lookup fails, the address that was last found for this host is used. */
static void follow_lookup(struct control_socket *self)
{
    struct problem problem;
    const enum lookup_state state = lookup_poll(self->lookup, &self->server, &problem);
    if (state == LOOKUP_PENDING) return;
    disconnect(self);
    if (state == LOOKUP_FOUND || self->is_found)
        start_connecting(self);
    else
        post_event(self, (struct control_event){.kind = CONNECTION_CLOSED,
                                                .reason = problem.text,
                                                .is_host_unknown = true});
}

static void begin(struct control_socket *self, const struct control_command *command)
{
    const char *host = command->host;
    disconnect(self);
    self->attempt = command->attempt;
    self->port = command->port;
    if (strcmp(self->host, host) != 0) self->is_found = false;
    snprintf(self->host, sizeof self->host, "%s", host);
    if (lookup_literal(host, &self->server)) {
        start_connecting(self);
        return;
    }
    self->lookup = lookup_start(host);
    if (!self->lookup) fail(self, "no name lookup can be started");
}

static void run_command(struct control_socket *self, const struct control_command *command)
{
    if (command->kind == CONNECTION_OPEN) begin(self, command);
    if (command->kind == CONNECTION_CLOSE) disconnect(self);
    if (command->kind != CONNECTION_SEND || !self->is_open) return;
    if (byte_queue_size(&self->unsent) > MAX_UNSENT_BYTES ||
        !byte_queue_add(&self->unsent, command->bytes, command->size))
        fail(self, "it does not read what we send");
}

static void add_candidate(struct candidates *list, const struct address *address)
{
    if (address_is_loopback(address) || address->scope || list->count == MAX_CANDIDATES) return;
    for (int i = 0; i < list->count; i++)
        if (address_has_ip_of(&list->items[i], address)) return;
    list->items[list->count++] = *address;
}

/* The addresses to offer our peers. With a server on this machine there is no scan, so that a patch
 * on loopback stays there. The address that leads to the server matters most, so we do not wait
 * long for the others. */
static struct candidates own_addresses(const struct control_socket *self)
{
    struct candidates list = {0};
    const struct address local = tcp_local_address(self->tcp);
    add_candidate(&list, &local);
    const double deadline = node_seconds() + SCAN_WAIT_SECONDS;
    while (self->scan_job && !interface_scan_job_result(self->scan_job) &&
           node_seconds() < deadline && !atomic_load(&self->is_stopping))
        poller_wait(self->poller, NULL, 0, CATCH_UP_SECONDS);
    const struct interfaces *interfaces = interface_scan_job_result(self->scan_job);
    for (int i = 0; interfaces && i < interfaces->count; i++)
        if (interfaces->items[i].has_carrier) add_candidate(&list, &interfaces->items[i].address);
    return list;
}

/* Returns an error. */
static int exchange_bytes(struct control_socket *self)
{
    uint8_t bytes[READ_BYTES];
    size_t size = 0;
    int error = tcp_read(self->tcp, bytes, sizeof bytes, &size);
    if (error && error != TCP_LATER) return error;
    if (!self->is_open)
        post_event(self, (struct control_event){.kind = CONNECTION_OPENED,
                                                .server = self->server,
                                                .own_addresses = own_addresses(self)});
    self->is_open = true;
    if (size > 0)
        post_event(self, (struct control_event){
                             .kind = CONNECTION_RECEIVED, .bytes = bytes, .size = size});

    struct byte_queue *unsent = &self->unsent;
    if (byte_queue_size(unsent) == 0) return 0;
    error = tcp_write(self->tcp, unsent->bytes + unsent->begin, byte_queue_size(unsent), &size);
    byte_queue_drop(unsent, size);
    return error == TCP_LATER ? 0 : error;
}

static void run(void *argument)
{
    struct control_socket *self = argument;
    while (!atomic_load(&self->is_stopping)) {
        struct link *commands = mpsc_queue_take_all(&self->connection.commands);
        for (struct link *command; (command = commands); free(command)) {
            commands = command->next;
            run_command(self, (struct control_command *)command);
        }
        if (self->lookup) follow_lookup(self);
        follow_interfaces(self);
        const double seconds = retry_connecting(self);

        /* Read no more until the port's thread has taken the last events, so that a server cannot
         * flood it. */
        if (!mpsc_queue_is_empty(&self->connection.events)) {
            poller_wait(self->poller, NULL, 0, CATCH_UP_SECONDS);
            continue;
        }
        struct poller_entry entry = {
            self->tcp, .wants_to_write = !self->is_open || byte_queue_size(&self->unsent) > 0};
        poller_wait(self->poller, &entry, 1, self->lookup ? LOOKUP_POLL_SECONDS : seconds);
        const int error = entry.is_readable || entry.is_writable ? exchange_bytes(self) : 0;
        if (error) fail(self, tcp_error_text(error));
    }
    disconnect(self);
}

static void wake(struct control_connection *connection)
{
    poller_wake(((struct control_socket *)connection)->poller);
}

struct control_connection *control_socket_start(struct node *node, struct problem *problem)
{
    struct control_socket *self = calloc(1, sizeof *self);
    if (!self) {
        problem_set(problem, "cannot start the client: out of memory");
        return NULL;
    }
    self->connection.wake = wake;
    self->node = node;
    int error = poller_open(1, &self->poller);
    const struct thread_config config = {"aoo~ client", THREAD_BACKGROUND, run, self};
    if (!error) error = thread_start(config, &self->thread);
    if (!error) return &self->connection;
    problem_set(problem, "cannot start the client: %s", error_text(error));
    control_socket_stop(&self->connection);
    return NULL;
}

void control_socket_stop(struct control_connection *connection)
{
    struct control_socket *self = (struct control_socket *)connection;
    if (!self) return;
    if (self->thread) {
        atomic_store(&self->is_stopping, true);
        wake(connection);
        thread_join(self->thread);
    }
    interface_monitor_stop(self->monitor);
    free(atomic_load(&self->fresh_scan));
    free(self->last_scan);
    poller_close(self->poller);
    mpsc_queue_free_all(&connection->commands);
    mpsc_queue_free_all(&connection->events);
    free(self);
}
