#include "pd/rendezvous/client_object.h"

#include "pd/classes.h"
#include "pd/data_atoms.h"

#include <stdlib.h>

static t_class *client_class;

double client_object_seconds(const struct client_object *self)
{
    return self->dejitter ? wall_time_smooth_seconds(&self->wall_time) : wall_time_raw_seconds();
}

static struct output *output_about_user(const char *selector, const struct peer_name *name,
                                        int32_t id)
{
    struct output *output = output_create(selector, 0);
    output_add_word(output, name->group);
    output_add_word(output, name->user);
    output_add_number(output, id);
    return output;
}

struct output *output_about_peer(const char *selector, const struct address *address, int32_t id)
{
    struct output *output = output_about_user(selector, address->peer, id);
    output_add_address(output, address);
    return output;
}

static void report_message(struct client_object *self, const struct rendezvous_event *event)
{
    const double arrival_seconds = event->figures[0], due_seconds = event->figures[1];
    const bool is_held = due_seconds != 0 && self->schedule;
    const double added_ms = is_held ? self->delay_ms : 0;
    const double wait_ms = 1e3 * (due_seconds - client_object_seconds(self)) + added_ms;
    if (is_held && wait_ms < 0 && self->discard_late) return;

    struct output *output = output_create("msg", event->content.size);
    output_add_number(output,
                      due_seconds != 0 ? 1e3 * (due_seconds - arrival_seconds) + added_ms : 0);
    output_add_word(output, event->address.peer->group);
    output_add_word(output, event->address.peer->user);
    output_add_data(output, &event->content);
    if (!is_held || wait_ms <= 0) {
        desk_answer(&self->desk, output);
        return;
    }
    const bool was_overflowing = self->is_overflowing;
    self->is_overflowing = !desk_schedule(&self->desk, output, wait_ms);
    if (self->is_overflowing && !was_overflowing)
        post_error(&self->desk.pd, "dropping messages: too many wait for their time; do the system "
                                   "clocks of the peers agree?");
}

static struct output *group_output(const char *selector, const struct rendezvous_event *event,
                                   bool is_done)
{
    struct output *output = output_create(selector, 0);
    output_add_word(output, event->group);
    output_add_number(output, is_done);
    if (event->kind == RENDEZVOUS_JOINED) output_add_number(output, event->id);
    return output;
}

static struct output *ping_output(const struct rendezvous_event *event)
{
    struct output *output = output_about_peer("peer_ping", &event->address, event->id);
    for (int i = 0; i < 4; i++) output_add_number(output, event->figures[i]);
    return output;
}

static struct output *event_of(const struct rendezvous_event *event)
{
    switch (event->kind) {
    case RENDEZVOUS_JOINED: return group_output("group_join", event, true);
    case RENDEZVOUS_NOT_JOINED: return group_output("group_join", event, false);
    case RENDEZVOUS_LEFT: return group_output("group_leave", event, true);
    case RENDEZVOUS_NOT_LEFT: return group_output("group_leave", event, false);
    case RENDEZVOUS_HANDSHAKE:
        return output_about_user("peer_handshake", event->address.peer, event->id);
    case RENDEZVOUS_TIMEOUT:
        return output_about_user("peer_timeout", event->address.peer, event->id);
    case RENDEZVOUS_PEER_JOIN: return output_about_peer("peer_join", &event->address, event->id);
    case RENDEZVOUS_PEER_LEAVE: return output_about_peer("peer_leave", &event->address, event->id);
    case RENDEZVOUS_PING: return ping_output(event);
    default: return NULL;
    }
}

static void report(void *object, const struct rendezvous_event *event)
{
    struct client_object *self = object;
    if (event->kind == RENDEZVOUS_CONNECTED || event->kind == RENDEZVOUS_DISCONNECTED) {
        self->is_connected = event->kind == RENDEZVOUS_CONNECTED;
        desk_answer_number(&self->desk, self->is_connected);
    } else if (event->kind == RENDEZVOUS_MESSAGE) {
        report_message(self, event);
    } else {
        desk_answer(&self->desk, event_of(event));
    }
}

static void prepare(void *object)
{
    wall_time_follow(&((struct client_object *)object)->wall_time);
}

static struct rendezvous_event *take_news(void *object)
{
    struct client_object *self = object;
    return self->client ? client_port_take_event(self->client) : NULL;
}

void client_object_move(struct client_object *self, int port)
{
    if (port == self->port) return;
    struct problem problem;
    struct client_port *client = port ? client_port_open(port, &problem) : NULL;
    if (port && !client) {
        post_error(&self->desk.pd, "%s", problem.text);
        desk_answer_failure(&self->desk, (struct failure_name){"port", "cannot_open"},
                            problem.text);
        return;
    }
    client_port_close(self->client);
    self->client = client;
    self->port = port;
    if (self->is_connected) desk_answer_number(&self->desk, 0);
    self->is_connected = false;
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    static const struct desk_kind KIND = {CLIENT_METHODS, 2, prepare, take_news, report};
    (void)name;
    struct client_object *self = (void *)pd_new(client_class);
    self->dejitter = self->is_binary = self->schedule = true;
    self->offset_ms = -1;
    self->packet_bytes = DEFAULT_PACKET_BYTES;
    client_object_move(self, desk_init(&self->desk, &KIND, count, atoms));
    return self;
}

static void destroy(struct client_object *self)
{
    client_port_close(self->client);
    desk_destroy(&self->desk);
}

void client_object_setup(void)
{
    client_class = classes_add("aoo_client", create, (t_method)destroy,
                               sizeof(struct client_object), CLASS_DEFAULT);
    desk_add_methods(client_class);
}
