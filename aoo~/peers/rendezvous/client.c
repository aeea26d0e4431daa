#include "peers/rendezvous/client.h"

#include "base/numbers.h"
#include "peers/rendezvous/client/login.h"
#include "peers/rendezvous/client/peer_demux.h"
#include "peers/rendezvous/client/peer_messages.h"
#include "wire/aoo2_net/relay_packet.h"

#include <stdlib.h>

struct client {
    struct packet_hook hook;
    struct mpsc_queue commands; /* from the host's thread */
    struct control_connection *connection;
    double due; /* of the next service, if no command or event comes first */

    struct client_context context;
    struct control_sender sender;
    struct peer_table peers;
    struct memberships memberships;
    struct login login;
};

/* One allocation: the texts and content of the command follow it. */
struct kept_command {
    struct link link;
    struct client_command command;
    char bytes[];
};

bool client_post_command(struct client *client, const struct client_command *command)
{
    struct client_command copy = *command;
    const char **texts[] = {&copy.host, &copy.group, &copy.user, &copy.password,
                            &copy.user_password};
    size_t size = copy.content.size;
    for (int i = 0; i < COUNT_OF(texts); i++) {
        if (!*texts[i]) *texts[i] = "";
        size += strlen(*texts[i]) + 1;
    }
    struct kept_command *kept = malloc(sizeof *kept + size);
    if (!kept) return false;
    char *end = kept->bytes;
    for (int i = 0; i < COUNT_OF(texts); i++) {
        const size_t text_bytes = strlen(*texts[i]) + 1;
        *texts[i] = memcpy(end, *texts[i], text_bytes);
        end += text_bytes;
    }
    if (copy.content.size > 0)
        copy.content.bytes = memcpy(end, copy.content.bytes, copy.content.size);
    kept->command = copy;
    mpsc_queue_push(&client->commands, &kept->link);
    return true;
}

/* A group that we are in may be empty, so sending to it never fails. */
static void send_message(struct client *client, const struct client_command *command)
{
    if (peer_messages_send(client->peers.first, command) || !command->must_find) return;
    if (*command->user)
        rendezvous_events_post_failure(&client->context.events, "send", "unknown_peer",
                                       "cannot send: no peer %.100s is known in group %.100s",
                                       command->user, command->group);
    else if (*command->group && !memberships_find(&client->memberships, command->group))
        rendezvous_events_post_failure(&client->context.events, "send", "not_joined",
                                       "cannot send: the client is not in group %.100s",
                                       command->group);
}

static void run_command(struct client *client, const struct client_command *command)
{
    switch (command->kind) {
    case CLIENT_CONNECT: login_connect(&client->login, command); break;
    case CLIENT_DISCONNECT: login_disconnect(&client->login); break;
    case CLIENT_JOIN:
        memberships_join(&client->memberships, command, client->login.state != LOGIN_IDLE);
        break;
    case CLIENT_LEAVE: memberships_leave(&client->memberships, command->group); break;
    case CLIENT_SEND: send_message(client, command); break;
    }
}

static struct client *begin_call(struct packet_hook *hook, struct instant now,
                                 struct outbox *outbox)
{
    struct client *client = (struct client *)hook;
    client->context.now = now;
    client->context.outbox = outbox;
    return client;
}

/* The port calls this for every block of audio, and mostly there is nothing to do. */
static double service(struct packet_hook *hook, struct instant now, struct outbox *outbox)
{
    struct client *client = begin_call(hook, now, outbox);
    struct link *events = mpsc_queue_take_all(&client->connection->events);
    struct link *commands = mpsc_queue_take_all(&client->commands);
    if (!events && !commands && now.seconds < client->due) return client->due;

    for (struct link *event; (event = events); free(event)) {
        events = event->next;
        login_take_event(&client->login, (struct control_event *)event);
    }
    for (struct link *command; (command = commands); free(command)) {
        commands = command->next;
        run_command(client, &((struct kept_command *)command)->command);
    }
    client->due = login_service(&client->login);
    if (client->login.state == LOGIN_DONE)
        client->due = lesser(client->due, memberships_service(&client->memberships));
    return client->due = lesser(client->due, peer_table_service(&client->peers));
}

static bool take_peer_packet(struct client *client, const struct peer_path *path,
                             const struct packet *datagram)
{
    struct peer_packet packet;
    if (!peer_packet_parse(datagram->bytes, datagram->size, &packet)) return false;
    if (peer_demux_take(client->peers.first, path, &packet)) client->due = -INFINITY;
    return true;
}

static bool take_server_packet(struct client *client, const struct packet *packet)
{
    struct control message;
    if (!control_parse(packet->bytes, packet->size, &message)) return false;
    login_take_datagram(&client->login, &message, &packet->address);
    client->due = -INFINITY;
    return true;
}

static bool intercept(struct packet_hook *hook, struct packet *packet, struct instant now,
                      struct outbox *outbox)
{
    struct client *client = begin_call(hook, now, outbox);
    if (control_is_for(false, packet->bytes, packet->size))
        return take_server_packet(client, packet);

    struct relay_packet wrapper;
    const bool is_relayed = relay_packet_parse(packet->bytes, packet->size, &wrapper) &&
                            peer_demux_is_relay(client->peers.first, &packet->address);
    if (is_relayed)
        *packet = (struct packet){wrapper.address, wrapper.size, packet->bytes + wrapper.offset};
    const struct peer_path path = {packet->address, is_relayed};
    if (peer_packet_is(packet->bytes, packet->size)) return take_peer_packet(client, &path, packet);

    const struct peer *peer = peer_demux_find_by_path(client->peers.first, &path);
    if (peer) packet->address.peer = peer->name;
    return is_relayed && !peer; /* drop it: we could not answer */
}

static bool redirect(struct packet_hook *hook, struct packet *packet)
{
    return peer_demux_redirect(((struct client *)hook)->peers.first, packet);
}

struct client *client_create(struct control_connection *connection, int own_port, uint64_t seed)
{
    struct client *client = calloc(1, sizeof *client);
    if (!client) return NULL;
    client->hook =
        (struct packet_hook){.intercept = intercept, .redirect = redirect, .service = service};
    client->connection = connection;
    client->context = (struct client_context){.random = seed, .server = &client->login.server};
    client->sender = (struct control_sender){.connection = connection};
    client->peers = (struct peer_table){.context = &client->context};
    client->memberships = (struct memberships){
        .context = &client->context, .sender = &client->sender, .peers = &client->peers};
    client->login = (struct login){.context = &client->context,
                                   .sender = &client->sender,
                                   .memberships = &client->memberships,
                                   .own_port = own_port};
    return client;
}

void client_destroy(struct client *client)
{
    if (!client) return;
    peer_table_clear(&client->peers);
    login_free(&client->login);
    mpsc_queue_free_all(&client->commands);
    rendezvous_events_clear(&client->context.events);
    free(client);
}

struct packet_hook *client_hook(struct client *client)
{
    return &client->hook;
}

struct rendezvous_events *client_events(struct client *client)
{
    return &client->context.events;
}
