#include "node/server_port.h"

#include "node/problem.h"
#include "os/error.h"
#include "os/poller.h"
#include "os/thread.h"
#include "peers/rendezvous/server/connection.h"

#include <math.h>
#include <stdlib.h>

/* Bound the work of one round, so that no client and no flood of connections holds up the
 * others. */
enum { ACCEPTS_A_ROUND = 32, READ_BYTES = 4096 };

/* Control messages are small, and this bounds the kernel's memory for each client. */
enum { SOCKET_BUFFER_BYTES = 32 << 10 };

/* To find a port that is free for both TCP and UDP. */
enum { PORT_TRIES = 16 };

/* After an error, such as too many open files, the listener stays readable. Without a pause the
 * thread would spin. */
static const double ACCEPT_PAUSE_SECONDS = 0.5;

struct server_port {
    struct node *node;
    struct server *server;
    struct tcp *listener;
    struct poller *poller;
    struct thread *thread;
    atomic_bool is_closing;

    /* Only the thread uses these. The two arrays are parallel; the first entry is the listener's,
     * and has no connection. */
    struct poller_entry *entries;
    struct server_connection **connections;
    int count;
    double accept_at;
    int reported_error;
};

static void pause_accepting(struct server_port *self, int error, double now_seconds)
{
    self->accept_at = now_seconds + ACCEPT_PAUSE_SECONDS;
    if (error != self->reported_error)
        rendezvous_events_post_problem(server_events(self->server), "cannot accept connections: %s",
                                       tcp_error_text(error));
    self->reported_error = error;
}

static void accept_some(struct server_port *self, double now_seconds)
{
    for (int i = 0; i < ACCEPTS_A_ROUND; i++) {
        struct tcp *tcp = NULL;
        const int error = tcp_accept(self->listener, &tcp);
        if (error == TCP_LATER) self->reported_error = 0;
        if (error > 0) pause_accepting(self, error, now_seconds);
        if (error) return;
        const struct address remote = tcp_remote_address(tcp), local = tcp_local_address(tcp);
        struct server_connection *connection =
            server_add_connection(self->server, &remote, &local, now_seconds);
        if (!connection) {
            tcp_close(tcp);
            return;
        }
        self->entries[self->count] = (struct poller_entry){.tcp = tcp};
        self->connections[self->count++] = connection;
    }
}

static void read_from(struct server_port *self, int i, double now_seconds)
{
    uint8_t bytes[READ_BYTES];
    size_t size = 0;
    const int error = tcp_read(self->entries[i].tcp, bytes, sizeof bytes, &size);
    if (!error)
        server_receive(self->server, self->connections[i], bytes, size, now_seconds);
    else if (error != TCP_LATER)
        server_connection_end(self->connections[i],
                              error == TCP_ENDED ? "it hung up" : "its connection broke");
}

/* A failure shows in the next read. */
static void write_to(struct poller_entry *entry, struct byte_queue *output)
{
    size_t written = 0;
    if (byte_queue_size(output) > 0 && (!entry->wants_to_write || entry->is_writable))
        tcp_write(entry->tcp, output->bytes + output->begin, byte_queue_size(output), &written);
    byte_queue_drop(output, written);
    entry->wants_to_write = byte_queue_size(output) > 0;
}

static void write_and_close(struct server_port *self)
{
    for (int i = self->count - 1; i > 0; i--) {
        write_to(&self->entries[i], server_connection_output(self->connections[i]));
        if (!server_connection_is_finished(self->connections[i])) continue;
        tcp_close(self->entries[i].tcp);
        server_remove_connection(self->server, self->connections[i]);
        self->entries[i] = self->entries[--self->count];
        self->connections[i] = self->connections[self->count];
    }
}

static void run(void *argument)
{
    struct server_port *self = argument;
    while (!atomic_load(&self->is_closing)) {
        const double now_seconds = node_seconds();
        for (int i = 1; i < self->count; i++)
            if (self->entries[i].is_readable) read_from(self, i, now_seconds);
        if (self->entries[0].is_readable) accept_some(self, now_seconds);
        double due = server_service(self->server, now_seconds);
        write_and_close(self);

        const bool is_accepting = now_seconds >= self->accept_at;
        self->entries[0].tcp = is_accepting ? self->listener : NULL;
        if (!is_accepting) due = fmin(due, self->accept_at);
        poller_wait(self->poller, self->entries, self->count, due - node_seconds());
    }
}

/* A port that is free for TCP may be taken for UDP. */
static bool open_sockets(struct server_port *self, int port, struct problem *problem)
{
    for (int tries = port ? 1 : PORT_TRIES; tries > 0 && !self->node; tries--) {
        tcp_close(self->listener);
        self->listener = NULL;
        const int error = tcp_listen(port, &self->listener);
        if (error)
            return problem_set(problem, "cannot open TCP port %d: %s", port, error_text(error));
        tcp_limit_buffers(self->listener, SOCKET_BUFFER_BYTES);
        self->node = node_open(tcp_local_address(self->listener).port, problem);
    }
    return self->node != NULL;
}

static bool start(struct server_port *self, const struct server_config *config,
                  struct problem *problem)
{
    if (!open_sockets(self, config->port, problem)) return false;
    const int capacity = 1 + config->max_clients + SERVER_MAX_PENDING_LOGINS + ACCEPTS_A_ROUND;
    self->entries = calloc((size_t)capacity, sizeof(struct poller_entry));
    self->connections = calloc((size_t)capacity, sizeof(struct server_connection *));
    self->server = server_create(node_port(self->node), config->max_clients, node_random_seed());
    if (!self->entries || !self->connections || !self->server ||
        !server_set_password(self->server, config->password))
        return problem_set(problem, "cannot start the server: out of memory");
    server_set_relay(self->server, config->is_relaying);
    node_attach_hook(self->node, server_hook(self->server));

    self->count = 1;
    int error = poller_open(capacity, &self->poller);
    const struct thread_config thread = {"aoo~ server", THREAD_BACKGROUND, run, self};
    if (!error) error = thread_start(thread, &self->thread);
    return !error || problem_set(problem, "cannot start the server: %s", error_text(error));
}

struct server_port *server_port_open(const struct server_config *config, struct problem *problem)
{
    struct server_port *self = calloc(1, sizeof *self);
    if (!self) problem_set(problem, "cannot start the server: out of memory");
    if (!self || start(self, config, problem)) return self;
    server_port_close(self);
    return NULL;
}

void server_port_close(struct server_port *self)
{
    if (!self) return;
    if (self->thread) {
        atomic_store(&self->is_closing, true);
        poller_wake(self->poller);
        thread_join(self->thread);
    }
    tcp_close(self->listener);
    for (int i = 1; i < self->count; i++) tcp_close(self->entries[i].tcp);
    if (self->server) node_detach_hook(self->node, server_hook(self->server));
    node_close(self->node);
    server_destroy(self->server);
    poller_close(self->poller);
    free(self->entries);
    free(self->connections);
    free(self);
}

int server_port_number(const struct server_port *self)
{
    return node_port(self->node);
}

struct server *server_port_server(struct server_port *self)
{
    return self->server;
}
