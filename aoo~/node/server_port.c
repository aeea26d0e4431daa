#include "node/server_port.h"

#include "node/problem.h"
#include "os/error.h"
#include "os/poller.h"
#include "os/thread.h"

#include <math.h>
#include <stdlib.h>

enum { ACCEPTS_A_ROUND = 32, READ_BYTES = 4096, SOCKET_BUFFER_BYTES = 32 << 10, PORT_TRIES = 16 };

static const double ACCEPT_PAUSE_SECONDS = 0.5;

struct server_port {
    struct node *node;
    struct server *server;
    struct tcp *listener;
    struct poller *poller;
    struct thread *thread;
    atomic_bool is_closing;

    /* The thread's own. The first watch is the listener's, and has no visitor. */
    struct watch *watches;
    struct visitor **visitors;
    int count;
    double accept_at;
    int told_error;
};

static void pause_accepting(struct server_port *self, int error, double now_seconds)
{
    self->accept_at = now_seconds + ACCEPT_PAUSE_SECONDS;
    if (error != self->told_error)
        rendezvous_events_post_problem(server_events(self->server), "cannot accept connections: %s",
                                       tcp_error_text(error));
    self->told_error = error;
}

static void accept_some(struct server_port *self, double now_seconds)
{
    for (int i = 0; i < ACCEPTS_A_ROUND; i++) {
        struct tcp *tcp = NULL;
        const int error = tcp_accept(self->listener, &tcp);
        if (error == TCP_LATER) self->told_error = 0;
        if (error > 0) pause_accepting(self, error, now_seconds);
        if (error) return;
        const struct address remote = tcp_remote_address(tcp), local = tcp_local_address(tcp);
        struct visitor *visitor = server_welcome(self->server, &remote, &local, now_seconds);
        if (!visitor) {
            tcp_close(tcp);
            return;
        }
        self->watches[self->count] = (struct watch){.tcp = tcp};
        self->visitors[self->count++] = visitor;
    }
}

static void read_from(struct server_port *self, int i, double now_seconds)
{
    uint8_t bytes[READ_BYTES];
    size_t size = 0;
    const int error = tcp_read(self->watches[i].tcp, bytes, sizeof bytes, &size);
    if (!error)
        server_receive(self->server, self->visitors[i], bytes, size, now_seconds);
    else if (error != TCP_LATER)
        server_end(self->visitors[i], error == TCP_ENDED ? "it hung up" : "its connection broke");
}

/* A failure shows in the next read. */
static void write_to(struct watch *watch, struct backlog *output)
{
    size_t written = 0;
    if (backlog_size(output) > 0 && (!watch->wants_to_write || watch->is_writable))
        tcp_write(watch->tcp, output->bytes + output->begin, backlog_size(output), &written);
    backlog_drop(output, written);
    watch->wants_to_write = backlog_size(output) > 0;
}

static void write_and_close(struct server_port *self)
{
    for (int i = self->count - 1; i > 0; i--) {
        write_to(&self->watches[i], visitor_output(self->visitors[i]));
        if (!visitor_is_over(self->visitors[i])) continue;
        tcp_close(self->watches[i].tcp);
        server_dismiss(self->server, self->visitors[i]);
        self->watches[i] = self->watches[--self->count];
        self->visitors[i] = self->visitors[self->count];
    }
}

static void run(void *argument)
{
    struct server_port *self = argument;
    while (!atomic_load(&self->is_closing)) {
        const double now_seconds = node_seconds();
        for (int i = 1; i < self->count; i++)
            if (self->watches[i].is_readable) read_from(self, i, now_seconds);
        if (self->watches[0].is_readable) accept_some(self, now_seconds);
        double due = server_service(self->server, now_seconds);
        write_and_close(self);

        const bool is_accepting = now_seconds >= self->accept_at;
        self->watches[0].tcp = is_accepting ? self->listener : NULL;
        if (!is_accepting) due = fmin(due, self->accept_at);
        poller_wait(self->poller, self->watches, self->count, due - node_seconds());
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

static bool start(struct server_port *self, const struct server_plan *plan, struct problem *problem)
{
    if (!open_sockets(self, plan->port, problem)) return false;
    const int capacity = 1 + plan->max_clients + SERVER_LOBBY + ACCEPTS_A_ROUND;
    self->watches = calloc((size_t)capacity, sizeof(struct watch));
    self->visitors = calloc((size_t)capacity, sizeof(struct visitor *));
    self->server = server_create(node_port(self->node), plan->max_clients, node_random_seed());
    if (!self->watches || !self->visitors || !self->server ||
        !server_set_password(self->server, plan->password))
        return problem_set(problem, "cannot start the server: out of memory");
    server_set_relay(self->server, plan->is_relaying);
    node_attach_hook(self->node, server_hook(self->server));

    self->count = 1;
    int error = poller_open(capacity, &self->poller);
    const struct thread_plan thread = {"aoo~ server", THREAD_BACKGROUND, run, self};
    if (!error) error = thread_start(thread, &self->thread);
    return !error || problem_set(problem, "cannot start the server: %s", error_text(error));
}

struct server_port *server_port_open(const struct server_plan *plan, struct problem *problem)
{
    struct server_port *self = calloc(1, sizeof *self);
    if (!self) problem_set(problem, "cannot start the server: out of memory");
    if (!self || start(self, plan, problem)) return self;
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
    for (int i = 1; i < self->count; i++) tcp_close(self->watches[i].tcp);
    if (self->server) node_detach_hook(self->node, server_hook(self->server));
    node_close(self->node);
    server_destroy(self->server);
    poller_close(self->poller);
    free(self->watches);
    free(self->visitors);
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
