#include "pd/rendezvous/client_methods.h"

#include "pd/data_atoms.h"
#include "pd/option_atoms.h"
#include "pd/rendezvous/client_events.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_OFFSET_MS = 3600000 };

static void check(struct client_object *self, struct args *args, aoot_result result)
{
    if (!args_check(args, result) && result == AOOT_ERROR_STATE)
        client_events_report_failure(self, "port", "no_port", aoot_error_message());
}

static const char *take_optional(struct args *args, const char *what)
{
    return args_remain(args) ? args_name(args, what) : NULL;
}

static void connect_to(void *object, struct args *args)
{
    struct client_object *self = object;
    const char *host = args_name(args, "the host");
    const int port = args_whole(args, "the port", 1, MAX_PORT);
    const char *password = take_optional(args, "the password");
    if (args_end(args)) check(self, args, aoot_client_connect(self->api, host, port, password));
}

static void disconnect(void *object, struct args *args)
{
    struct client_object *self = object;
    if (args_end(args)) check(self, args, aoot_client_disconnect(self->api));
}

static void join(void *object, struct args *args)
{
    struct client_object *self = object;
    const char *group = args_name(args, "the group");
    const char *password = args_name(args, "the group's password");
    const char *user = args_name(args, "the user");
    const char *user_password = take_optional(args, "the user's password");
    if (args_end(args))
        check(self, args, aoot_client_join(self->api, group, password, user, user_password));
}

static void leave(void *object, struct args *args)
{
    struct client_object *self = object;
    const char *group = args_name(args, "the group");
    if (args_end(args)) check(self, args, aoot_client_leave(self->api, group));
}

static void answer_peer(void *self, const aoot_event *peer)
{
    rendezvous_object_answer(self, output_about_peer("peer", &peer->endpoint));
}

static void answer_route(void *self, const aoot_event *peer)
{
    struct output *output = output_about_peer("peer_route", &peer->endpoint);
    output_add_word(output, peer->values[0] != 0 ? "relay" : "direct");
    rendezvous_object_answer(self, output);
}

static void list_peers(void *object, struct args *args)
{
    struct client_object *self = object;
    if (args_end(args)) args_check(args, aoot_list(self->api, NULL, answer_peer, self));
}

static void list_routes(void *object, struct args *args)
{
    struct client_object *self = object;
    if (args_end(args)) args_check(args, aoot_list(self->api, NULL, answer_route, self));
}

static void send_data(struct client_object *self, struct args *args, const char *group,
                      const char *user, unsigned flags)
{
    const double due_seconds =
        self->offset_ms >= 0 ? client_object_seconds(self) + self->offset_ms / 1000 : 0;
    if (self->is_reliable) flags |= AOOT_SEND_RELIABLY;
    aoot_data data;
    void *bytes = args_data(args, AOOT_MAX_PEER_MESSAGE_BYTES, &data);
    if (args_end(args))
        check(self, args, aoot_client_send(self->api, group, user, &data, due_seconds, flags));
    free(bytes);
}

static void broadcast(void *self, struct args *args)
{
    send_data(self, args, NULL, NULL, 0);
}

static void send_to_group(void *self, struct args *args)
{
    send_data(self, args, args_name(args, "the group"), NULL, AOOT_SEND_MUST_FIND);
}

static void send_to_peer(void *self, struct args *args)
{
    const char *group = args_name(args, "the group");
    send_data(self, args, group, args_name(args, "the user"), AOOT_SEND_MUST_FIND);
}

static void send_to_target(void *object, struct args *args)
{
    struct client_object *self = object;
    send_data(self, args, self->target_group, self->target_user, 0);
}

static void set_target(void *object, struct args *args)
{
    struct client_object *self = object;
    const char *group = take_optional(args, "the group"), *user = take_optional(args, "the user");
    if (!args_end(args)) return;
    self->target_group = group;
    self->target_user = user;
}

void client_methods_move(struct client_object *self, int port)
{
    double old_port = 0;
    aoot_get(self->api, AOOT_OPTION_PORT, &old_port);
    if (port == old_port) return;
    if (aoot_bind(self->api, port, 0)) {
        post_error(&self->base.pd, "%s", aoot_error_message());
        client_events_report_failure(self, "port", "cannot_open", aoot_error_message());
        return;
    }
    if (self->is_connected) rendezvous_object_answer_number(&self->base, 0);
    self->is_connected = false;
}

static void set_port(void *self, struct args *args)
{
    const int port = args_whole(args, "the port", 0, MAX_PORT);
    if (args_end(args)) client_methods_move(self, port);
}

static void set_packet_bytes(void *object, struct args *args)
{
    struct client_object *self = object;
    const double asked = args_finite(args, "the size");
    if (!args_end(args)) return;
    double least = 0, most = 0;
    aoot_get_range(self->api, AOOT_OPTION_PACKET_BYTES, &least, &most);
    const double bytes = fmin(fmax(asked, least), most);
    aoot_set(self->api, AOOT_OPTION_PACKET_BYTES, floor(bytes));
    if (bytes != asked)
        args_fail(args, "the size is %g; expected %g to %g, so using %g", asked, least, most,
                  bytes);
}

static void set_binary(void *object, struct args *args)
{
    struct client_object *self = object;
    const bool is_binary = args_flag(args, "the value");
    if (args_end(args)) args_check(args, aoot_set(self->api, AOOT_OPTION_BINARY, is_binary));
}

static void set_flag(void *self, struct args *args)
{
    const bool flag = args_flag(args, "the value");
    if (args_end(args)) *(bool *)((char *)self + args->method->field) = flag;
}

static void set_ms(void *self, struct args *args)
{
    const double ms = args_number(args, "the time", -MAX_OFFSET_MS, MAX_OFFSET_MS);
    if (args_end(args)) *(double *)(void *)((char *)self + args->method->field) = ms;
}

static void refuse_simulation(void *self, struct args *args)
{
    (void)self;
    args_fail(args, "there is no simulated network");
}

#define DATA "<type> <number> ..."
#define FIELD(name) .field = offsetof(struct client_object, name)

const struct method CLIENT_METHODS[] = {
    {"connect", "<host> <port> [password]", .run = connect_to},
    {"disconnect", "", .run = disconnect},
    {"group_join", "<group> <password> <user> [password]", .run = join},
    {"group_leave", "<group>", .run = leave},
    {"peer_list", "", .run = list_peers},
    {"peer_routes", "", .run = list_routes},

    {"broadcast", DATA, .run = broadcast},
    {"send_group", "<group> " DATA, .run = send_to_group},
    {"send_peer", "<group> <user> " DATA, .run = send_to_peer},
    {"target", "[group] [user]", .run = set_target},
    {"send", DATA, .run = send_to_target},
    {"list", DATA, .run = send_to_target},
    {"reliable", "0|1", set_flag, FIELD(is_reliable)},
    {"offset", "<ms>", set_ms, FIELD(offset_ms)},
    {"schedule", "0|1", set_flag, FIELD(schedule)},
    {"delay", "<ms>", set_ms, FIELD(delay_ms)},
    {"discard_late", "0|1", set_flag, FIELD(discard_late)},
    {"dejitter", "0|1", set_flag, FIELD(dejitter)},

    {"port", "<port>", .run = set_port},
    {"packetsize", "<bytes>", .run = set_packet_bytes},
    {"binary", "0|1", .run = set_binary},
    {"sim_packet_loss", "", refuse_simulation, .trait = METHOD_UNLISTED},
    {"sim_packet_reorder", "", refuse_simulation, .trait = METHOD_UNLISTED},
    {"sim_packet_jitter", "", refuse_simulation, .trait = METHOD_UNLISTED},
    {0},
};
