#include "base/numbers.h"
#include "pd/data_atoms.h"
#include "pd/rendezvous/client_object.h"

#include <stdlib.h>

static const char NO_PORT[] = "the client is on no port; give it that of the streams first";

static void give(struct client_object *self, struct args *args,
                 const struct client_command *command)
{
    if (!args_end(args)) return;
    if (!self->client) {
        args_fail(args, "%s", NO_PORT);
        desk_answer_failure(&self->desk, (struct failure_name){"port", "no_port"}, NO_PORT);
    } else if (!client_port_post_command(self->client, command)) {
        args_fail(args, "out of memory");
    }
}

static const char *take_optional(struct args *args, const char *what)
{
    return args_remain(args) ? args_name(args, what) : NULL;
}

static void connect_to(void *self, struct args *args)
{
    struct client_command command = {.verb = CLIENT_CONNECT, .host = args_name(args, "the host")};
    command.port = args_whole(args, "the port", 1, UINT16_MAX);
    command.password = take_optional(args, "the password");
    give(self, args, &command);
}

static void disconnect(void *object, struct args *args)
{
    struct client_object *self = object;
    if (args_end(args) && self->client)
        give(self, args, &(struct client_command){.verb = CLIENT_DISCONNECT});
}

static void join(void *self, struct args *args)
{
    struct client_command command = {.verb = CLIENT_JOIN, .group = args_name(args, "the group")};
    command.password = args_name(args, "the group's password");
    command.user = args_name(args, "the user");
    command.user_password = take_optional(args, "the user's password");
    give(self, args, &command);
}

static void leave(void *self, struct args *args)
{
    give(self, args, &(struct client_command){CLIENT_LEAVE, .group = args_name(args, "the group")});
}

static const struct listed_peer *take_peers(const struct client_object *self, struct args *args,
                                            int *count)
{
    *count = 0;
    return args_end(args) && self->client ? client_port_peers(self->client, count) : NULL;
}

static void list_peers(void *self, struct args *args)
{
    int count = 0;
    const struct listed_peer *peers = take_peers(self, args, &count);
    for (int i = 0; i < count; i++)
        desk_answer(self, output_about_peer("peer", &peers[i].address, peers[i].id));
}

static void list_routes(void *self, struct args *args)
{
    int count = 0;
    const struct listed_peer *peers = take_peers(self, args, &count);
    for (int i = 0; i < count; i++) {
        struct output *output = output_about_peer("peer_route", &peers[i].address, peers[i].id);
        output_add_word(output, peers[i].is_relayed ? "relay" : "direct");
        desk_answer(self, output);
    }
}

static void send_data(struct client_object *self, struct args *args, struct client_command command)
{
    command.verb = CLIENT_SEND;
    command.packet_bytes = self->packet_bytes;
    command.is_reliable = self->is_reliable;
    command.is_osc = !self->is_binary;
    if (self->offset_ms >= 0)
        command.due_seconds = client_object_seconds(self) + self->offset_ms / 1000;
    void *bytes = args_data(args, MAX_PEER_MESSAGE_BYTES, &command.content);
    give(self, args, &command);
    free(bytes);
}

static void broadcast(void *self, struct args *args)
{
    send_data(self, args, (struct client_command){0});
}

static void send_to_group(void *self, struct args *args)
{
    send_data(self, args,
              (struct client_command){.group = args_name(args, "the group"), .must_find = true});
}

static void send_to_peer(void *self, struct args *args)
{
    const char *group = args_name(args, "the group");
    send_data(self, args,
              (struct client_command){
                  .group = group, .user = args_name(args, "the user"), .must_find = true});
}

static void send_to_target(void *object, struct args *args)
{
    struct client_object *self = object;
    send_data(self, args,
              (struct client_command){.group = self->target_group, .user = self->target_user});
}

static void set_target(void *object, struct args *args)
{
    struct client_object *self = object;
    const char *group = take_optional(args, "the group"), *user = take_optional(args, "the user");
    if (!args_end(args)) return;
    self->target_group = group;
    self->target_user = user;
}

static void set_port(void *self, struct args *args)
{
    const int port = args_whole(args, "the port", 0, UINT16_MAX);
    if (args_end(args)) client_object_move(self, port);
}

static void set_packet_bytes(void *object, struct args *args)
{
    const double wish = args_finite(args, "the size");
    if (!args_end(args)) return;
    const double bytes = clamp(wish, MIN_PEER_PACKET_BYTES, MAX_PACKET_BYTES);
    ((struct client_object *)object)->packet_bytes = (int)bytes;
    if (bytes != wish)
        args_fail(args, "the size is %g; expected %d to %d, so using %g", wish,
                  MIN_PEER_PACKET_BYTES, MAX_PACKET_BYTES, bytes);
}

static void set_flag(void *self, struct args *args)
{
    const bool flag = args_flag(args, "the value");
    if (args_end(args)) *(bool *)((char *)self + args->method->field) = flag;
}

static void set_ms(void *self, struct args *args)
{
    const double ms = args_number(args, "the time", -MAX_INTERVAL_MS, MAX_INTERVAL_MS);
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
    {"binary", "0|1", set_flag, FIELD(is_binary)},
    {"sim_packet_loss", "", refuse_simulation, .trait = METHOD_UNLISTED},
    {"sim_packet_reorder", "", refuse_simulation, .trait = METHOD_UNLISTED},
    {"sim_packet_jitter", "", refuse_simulation, .trait = METHOD_UNLISTED},
    {0},
};
