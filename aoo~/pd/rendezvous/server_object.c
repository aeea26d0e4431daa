/* [aoo_server] */
#include "node/server_port.h"
#include "pd/classes.h"
#include "pd/rendezvous/rendezvous_object.h"

#include <stdlib.h>

/* Each takes one of the descriptors that Pd needs for its files. */
enum { MAX_CLIENTS_IN_PD = 256 };

/* Its events are for people to read. */
enum { POLL_MS = 10 };

struct server_object {
    struct rendezvous_object base;
    struct server_port *server; /* NULL while it is on no port */
    struct server_config config;
};

static t_class *server_class;

static void report_client(struct rendezvous_object *object, const char *selector,
                          const struct rendezvous_event *event)
{
    char id[16];
    snprintf(id, sizeof id, "0x%X", (unsigned)event->id);
    struct output *output = output_create(selector, 0);
    output_add_word(output, id);
    rendezvous_object_answer(object, output);
    rendezvous_object_answer_number(object, event->client_count);
}

static void report_group(struct rendezvous_object *object, const char *selector,
                         const struct rendezvous_event *event)
{
    struct output *output = output_create(selector, 0);
    output_add_word(output, event->group);
    if (event->kind == RENDEZVOUS_USER_JOIN || event->kind == RENDEZVOUS_USER_LEAVE) {
        output_add_word(output, event->user);
        output_add_number(output, event->id);
    }
    rendezvous_object_answer(object, output);
}

static void report(struct rendezvous_object *self, const struct rendezvous_event *event)
{
    switch (event->kind) {
    case RENDEZVOUS_PROBLEM: post_error(&self->pd, "%s", event->text); break;
    case RENDEZVOUS_CLIENT_ADD: report_client(self, "client_add", event); break;
    case RENDEZVOUS_CLIENT_REMOVE: report_client(self, "client_remove", event); break;
    case RENDEZVOUS_GROUP_ADD: report_group(self, "group_add", event); break;
    case RENDEZVOUS_GROUP_REMOVE: report_group(self, "group_remove", event); break;
    case RENDEZVOUS_USER_JOIN: report_group(self, "group_join", event); break;
    case RENDEZVOUS_USER_LEAVE: report_group(self, "group_leave", event); break;
    default: break;
    }
}

// NOLINTNEXTLINE(readability-non-const-parameter): a server's events have no data
static bool report_next(void *object, size_t *bytes)
{
    (void)bytes;
    struct server_object *self = object;
    if (!self->server) return false;
    struct rendezvous_event *event =
        rendezvous_events_take(server_events(server_port_server(self->server)));
    if (!event) return false;
    report(&self->base, event);
    free(event);
    return true;
}

/* Returns whether it has moved. */
static bool move(struct server_object *self, int port)
{
    if (port == self->config.port) return false;
    struct server_config config = self->config;
    config.port = port;
    struct problem problem;
    struct server_port *server = port ? server_port_open(&config, &problem) : NULL;
    if (port && !server) {
        post_error(&self->base.pd, "%s", problem.text);
        return false;
    }
    server_port_close(self->server);
    self->server = server;
    self->config = config;
    return true;
}

static void set_port(void *self, struct args *args)
{
    const int port = args_whole(args, "the port", 0, UINT16_MAX);
    if (args_end(args) && move(self, port)) rendezvous_object_answer_number(self, 0);
}

static void set_relay(void *object, struct args *args)
{
    struct server_object *self = object;
    const bool is_on = args_flag(args, "the value");
    if (!args_end(args)) return;
    self->config.is_relaying = is_on;
    if (self->server) server_set_relay(server_port_server(self->server), is_on);
}

static void set_password(void *object, struct args *args)
{
    struct server_object *self = object;
    const char *password = args_remain(args) ? args_name(args, "the password") : "";
    if (!args_end(args)) return;
    self->config.password = password;
    if (self->server && !server_set_password(server_port_server(self->server), password))
        args_fail(args, "out of memory");
}

static const struct method METHODS[] = {
    {"port", "<port>", .run = set_port},
    {"relay", "0|1", .run = set_relay},
    {"password", "[password]", .run = set_password},
    {0},
};

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    static const struct rendezvous_kind KIND = {METHODS, POLL_MS, NULL, report_next};
    (void)name;
    struct server_object *self = (void *)pd_new(server_class);
    self->config = (struct server_config){.max_clients = MAX_CLIENTS_IN_PD, .password = ""};
    move(self, rendezvous_object_init(&self->base, &KIND, count, atoms));
    return self;
}

static void destroy(struct server_object *self)
{
    server_port_close(self->server);
    rendezvous_object_destroy(&self->base);
}

void server_object_setup(void)
{
    server_class = classes_add("aoo_server", create, (t_method)destroy,
                               sizeof(struct server_object), CLASS_DEFAULT);
    rendezvous_object_add_methods(server_class);
}
