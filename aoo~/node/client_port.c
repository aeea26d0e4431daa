#include "node/client_port.h"

#include "node/control_socket.h"
#include "node/problem.h"
#include "os/lock.h"

#include <stdlib.h>

struct client_port {
    struct node *node;
    struct control_connection *connection;
    struct client *client;

    /* Changed under the process's lock, since streams in other instances of Pd may look. */
    struct client_port *next;
    int peer_count;
    struct listed_peer peers[MAX_PEERS_OF_CLIENT];
};

static struct client_port *open_clients;

static struct client_port **place_on(const struct node *node)
{
    struct client_port **place = &open_clients;
    while (*place && (*place)->node != node) place = &(*place)->next;
    return place;
}

static bool start(struct client_port *self, int port, struct problem *problem)
{
    self->node = node_open(port, problem);
    if (!self->node) return false;
    lock_acquire(lock_of_process());
    struct client_port **place = place_on(self->node);
    const bool is_free = !*place;
    if (is_free) *place = self;
    lock_release(lock_of_process());
    if (!is_free) return problem_set(problem, "port %d has a client already", port);

    self->connection = control_socket_start(self->node, problem);
    if (!self->connection) return false;
    self->client = client_create(self->connection, node_port(self->node), node_random_seed());
    if (!self->client) return problem_set(problem, "out of memory");
    node_attach_hook(self->node, client_hook(self->client));
    return true;
}

struct client_port *client_port_open(int port, struct problem *problem)
{
    struct client_port *self = calloc(1, sizeof *self);
    if (!self) problem_set(problem, "out of memory");
    if (!self || start(self, port, problem)) return self;
    client_port_close(self);
    return NULL;
}

void client_port_close(struct client_port *self)
{
    if (!self) return;
    if (self->client) node_detach_hook(self->node, client_hook(self->client));
    control_socket_stop(self->connection);
    client_destroy(self->client);
    lock_acquire(lock_of_process());
    struct client_port **place = place_on(self->node);
    if (*place == self) *place = self->next;
    lock_release(lock_of_process());
    node_close(self->node);
    free(self);
}

bool client_port_post_command(struct client_port *self, const struct client_command *command)
{
    const bool is_given = client_post_command(self->client, command);
    node_wake(self->node);
    return is_given;
}

static int index_of(const struct client_port *self, const struct peer_name *name)
{
    int i = 0;
    while (i < self->peer_count && self->peers[i].address.peer != name) i++;
    return i;
}

static void update_peers(struct client_port *self, const struct rendezvous_event *event)
{
    const bool is_there =
        event->kind == RENDEZVOUS_PEER_JOIN || event->kind == RENDEZVOUS_PEER_CHANGE;
    if (!is_there && event->kind != RENDEZVOUS_PEER_LEAVE &&
        event->kind != RENDEZVOUS_PEER_FORGOTTEN)
        return;
    lock_acquire(lock_of_process());
    int i = index_of(self, event->address.peer);
    if (is_there && i < MAX_PEERS_OF_CLIENT) {
        if (i == self->peer_count) self->peer_count++;
        self->peers[i] = (struct listed_peer){event->address, event->id, event->is_relayed};
    } else if (i < self->peer_count) {
        for (self->peer_count--; i < self->peer_count; i++) self->peers[i] = self->peers[i + 1];
    }
    lock_release(lock_of_process());
}

struct rendezvous_event *client_port_take_event(struct client_port *self)
{
    struct rendezvous_event *event = rendezvous_events_take(client_events(self->client));
    if (event) update_peers(self, event);
    return event;
}

const struct listed_peer *client_port_peers(const struct client_port *self, int *count)
{
    *count = self->peer_count;
    return self->peers;
}

void client_port_name_address(const struct node *node, struct address *address)
{
    lock_acquire(lock_of_process());
    const struct client_port *self = *place_on(node);
    for (int i = 0; self && !address->peer && i < self->peer_count; i++)
        if (address_equal(&self->peers[i].address, address))
            address->peer = self->peers[i].address.peer;
    lock_release(lock_of_process());
}

bool client_port_find_peer(const struct node *node, const char *group, const char *user,
                           struct address *address, struct problem *problem)
{
    lock_acquire(lock_of_process());
    const struct client_port *self = *place_on(node);
    const int i = self ? index_of(self, peer_name_find(group, user)) : 0;
    const bool is_found = self && i < self->peer_count;
    if (is_found) *address = self->peers[i].address;
    lock_release(lock_of_process());
    return is_found ||
           problem_set(problem, "no peer %.60s is known in group %.60s; %s", user, group,
                       self ? "wait for its peer_join"
                            : "that takes an aoo_client on this object's port");
}
