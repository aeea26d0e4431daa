#include "base/numbers.h"
#include "peers/rendezvous/client/peer.h"
#include "wire/aoo2_net/relay_packet.h"

#include <stdlib.h>

/* One allocation, with all that the order points to behind it. */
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

static void run_command(struct client *client, const struct client_command *command)
{
    switch (command->verb) {
    case CLIENT_CONNECT: login_connect(client, command); break;
    case CLIENT_DISCONNECT: login_disconnect(client); break;
    case CLIENT_JOIN: memberships_join(client, command); break;
    case CLIENT_LEAVE: memberships_leave(client, command->group); break;
    case CLIENT_SEND: peer_messages_send(client, command); break;
    }
}

static struct client *enter(struct packet_hook *hook, struct instant now, struct outbox *outbox)
{
    struct client *client = (struct client *)hook;
    client->now = now;
    client->outbox = outbox;
    return client;
}

/* The port calls this for every block of audio, and mostly there is nothing to do. */
static double service(struct packet_hook *hook, struct instant now, struct outbox *outbox)
{
    struct client *client = enter(hook, now, outbox);
    struct link *notes = mpsc_queue_take_all(&client->connection->to_client);
    struct link *commands = mpsc_queue_take_all(&client->commands);
    if (!notes && !commands && now.seconds < client->due) return client->due;

    for (struct link *note; (note = notes); free(note)) {
        notes = note->next;
        login_take_note(client, (struct hotline_note *)note);
    }
    for (struct link *command; (command = commands); free(command)) {
        commands = command->next;
        run_command(client, &((struct kept_command *)command)->command);
    }
    client->due = login_service(client);
    client->due = lesser(client->due, memberships_service(client));
    return client->due = lesser(client->due, peer_table_service(client));
}

static void take_bye(struct peer *peer, const struct link_tokens *tokens)
{
    if (tokens->addressee != peer->tokens.sender || tokens->sender != peer->tokens.addressee)
        return;
    peer->has_left = true;
    if (!peer->is_listed) peer->expires_at = -INFINITY;
}

static bool take_peer_packet(struct client *client, const struct peer_path *path,
                             const struct packet *datagram)
{
    struct peer_packet packet;
    if (!peer_packet_parse(datagram->bytes, datagram->size, &packet)) return false;
    struct peer *peer = peer_table_find_sender(client, path, &packet);
    if (!peer) return true;
    switch (packet.verb) {
    case PEER_PING: peer_link_take_ping(peer, path, &packet); break;
    case PEER_PONG: peer_link_take_pong(peer, path, &packet); break;
    case PEER_BYE: take_bye(peer, &packet.tokens); break;
    default: peer_messages_take(peer, path, &packet); break;
    }
    client->due = -INFINITY;
    return true;
}

static bool take_server_packet(struct client *client, const struct packet *packet)
{
    struct control message;
    if (!control_parse(packet->bytes, packet->size, &message)) return false;
    login_take_datagram(client, &message, &packet->address);
    client->due = -INFINITY;
    return true;
}

static bool is_relay(const struct client *client, const struct address *address)
{
    for (const struct peer *peer = client->peers; peer; peer = peer->next)
        if (address_equal(&peer->relay, address)) return true;
    return false;
}

static bool intercept(struct packet_hook *hook, struct packet *packet, struct instant now,
                      struct outbox *outbox)
{
    struct client *client = enter(hook, now, outbox);
    if (control_is_for(false, packet->bytes, packet->size))
        return take_server_packet(client, packet);

    struct relay_packet wrapper;
    const bool is_relayed = relay_packet_parse(packet->bytes, packet->size, &wrapper) &&
                            is_relay(client, &packet->address);
    if (is_relayed)
        *packet = (struct packet){wrapper.address, wrapper.size, packet->bytes + wrapper.offset};
    const struct peer_path path = {packet->address, is_relayed};
    if (peer_packet_is(packet->bytes, packet->size)) return take_peer_packet(client, &path, packet);

    const struct peer *peer = peer_table_find_by_path(client, &path);
    if (peer) packet->address.peer = peer->name;
    return is_relayed && !peer; /* there would be no way to answer it */
}

static bool redirect(struct packet_hook *hook, struct packet *packet)
{
    struct peer *peer = ((struct client *)hook)->peers;
    while (peer && peer->name != packet->address.peer) peer = peer->next;
    if (!peer || !peer->is_linked) return false;
    peer->is_addressed = true;
    peer_path_address_packet(peer, &peer->route, packet);
    return true;
}

struct client *client_create(struct control_connection *connection, int own_port, uint64_t seed)
{
    struct client *client = calloc(1, sizeof *client);
    if (!client) return NULL;
    client->hook =
        (struct packet_hook){.intercept = intercept, .redirect = redirect, .service = service};
    client->connection = connection;
    client->own_port = own_port;
    client->random = seed;
    return client;
}

void client_destroy(struct client *client)
{
    if (!client) return;
    peer_table_clear(client);
    byte_queue_clear(&client->login.received);
    mpsc_queue_free_all(&client->commands);
    rendezvous_events_clear(&client->event);
    free(client);
}

struct packet_hook *client_hook(struct client *client)
{
    return &client->hook;
}

struct rendezvous_events *client_events(struct client *client)
{
    return &client->event;
}
