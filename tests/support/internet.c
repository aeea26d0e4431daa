#include "support/internet.h"

#include "base/numbers.h"
#include "support/check.h"

#include <stdio.h>

static const double STEP_SECONDS = 0.005, FLIGHT_SECONDS = 0.0099, WALL_OFFSET = 1.8e9;

struct flight {
    struct link link;
    double due;
    struct address from, to;
    size_t size;
    uint8_t bytes[];
};

struct address internet_address(int host, int port)
{
    return (struct address){{[10] = 0xff, 0xff, 10, 0, 0, (uint8_t)host}, .port = (uint16_t)port};
}

void internet_send(struct internet *internet, const struct address *from, const struct address *to,
                   const void *bytes, size_t size)
{
    if (random_int31(&internet->random) < internet->loss * 0x1p31) return;
    struct flight *flight = must_calloc(sizeof *flight + size);
    *flight = (struct flight){{0}, internet->seconds + FLIGHT_SECONDS, *from, *to, size};
    memcpy(flight->bytes, bytes, size);
    fifo_push(&internet->flights, &flight->link);
}

static struct instant now_of(const struct internet *internet)
{
    return (struct instant){internet->seconds, WALL_OFFSET};
}

static void deliver(void *owner, const struct packet *packets, int count)
{
    struct site *site = owner;
    for (int i = 0; i < count; i++)
        internet_send(site->internet, &site->address, &packets[i].address, packets[i].bytes,
                      packets[i].size);
}

static bool catch_packet(struct packet_hook *hook, const struct packet *packet, struct instant now,
                         struct outbox *outbox)
{
    (void)now;
    (void)outbox;
    struct site *site = (struct site *)hook;
    site->caught_count++;
    site->caught_from = packet->address;
    site->caught_bytes = packet->size;
    return true;
}

static void open_site(struct internet *internet, struct site *site, struct address address)
{
    site->internet = internet;
    site->address = address;
    site->catcher.receive = catch_packet;
    site->outbox.deliver = deliver;
    site->outbox.owner = site;
    demux_add_hook(&site->demux, &site->catcher);
}

void internet_start_server(struct internet *internet, int max_clients)
{
    internet->server = server_create(INTERNET_SERVER_PORT, max_clients, 1);
    server_set_relay(internet->server, true);
    demux_add_hook(&internet->site.demux, server_hook(internet->server));
}

static void tell_closed(struct user *user, const char *reason)
{
    user->at_server = NULL;
    if (user->is_cut_off) return;
    control_connection_post_event(&user->connection,
                                  &(struct control_event){.kind = CONNECTION_CLOSED,
                                                          .attempt = user->attempt,
                                                          .reason = reason});
}

void internet_stop_server(struct internet *internet)
{
    if (!internet->server) return;
    for (int i = 0; i < internet->user_count; i++)
        if (internet->users[i]->at_server) tell_closed(internet->users[i], "closed");
    demux_remove_hook(&internet->site.demux, server_hook(internet->server));
    server_destroy(internet->server);
    internet->server = NULL;
}

struct internet *internet_create(void)
{
    struct internet *internet = must_calloc(sizeof *internet);
    internet->seconds = 100;
    open_site(internet, &internet->site, internet_address(100, INTERNET_SERVER_PORT));
    internet_start_server(internet, 100);
    return internet;
}

void internet_destroy(struct internet *internet)
{
    internet_stop_server(internet);
    for (int i = 0; i < internet->user_count; i++) {
        struct user *user = internet->users[i];
        user_kill(user);
        mpsc_queue_free_all(&user->connection.events);
        mpsc_queue_free_all(&user->connection.commands);
        fifo_free_all(&user->messages);
        free(user);
    }
    fifo_free_all(&internet->flights);
    free(internet);
}

static void ignore_wake(struct control_connection *connection)
{
    (void)connection;
}

void user_command(struct user *user, struct client_command command)
{
    if (command.packet_bytes == 0) command.packet_bytes = DEFAULT_PACKET_BYTES;
    client_post_command(user->client, &command);
    user->site.due = 0;
}

struct user *internet_add_user(struct internet *internet, const char *name, const char *password)
{
    struct user *user = internet->users[internet->user_count++] = must_calloc(sizeof *user);
    open_site(internet, &user->site, internet_address(internet->user_count, 9000));
    user->connection.wake = ignore_wake;
    user->client = client_create(&user->connection, 9000, (uint64_t)internet->user_count);
    demux_add_hook(&user->site.demux, client_hook(user->client));
    user_command(user,
                 (struct client_command){CLIENT_CONNECT, "server", .port = INTERNET_SERVER_PORT});
    if (name)
        user_command(
            user, (struct client_command){CLIENT_JOIN, .group = "band", name, "secret", password});
    return user;
}

void user_send_audio(struct user *user, const char *addressee, size_t size)
{
    static const uint8_t audio[MAX_PACKET_BYTES];
    const struct address to = {.peer = peer_name_make("band", addressee)};
    outbox_send_bytes(&user->site.outbox, &to, audio, size);
    outbox_flush(&user->site.outbox);
}

static void hang_up(struct user *user)
{
    if (user->at_server && !user->is_cut_off) server_connection_end(user->at_server, "hung up");
    user->at_server = NULL;
    user->site.internet->server_due = 0;
}

void user_break_connection(struct user *user)
{
    hang_up(user);
    tell_closed(user, "broke");
}

void user_kill(struct user *user)
{
    if (!user->client) return;
    hang_up(user);
    demux_remove_hook(&user->site.demux, client_hook(user->client));
    client_destroy(user->client);
    user->client = NULL;
}

static void obey(struct internet *internet, struct user *user,
                 const struct control_command *command)
{
    if (command->kind != CONNECTION_SEND) hang_up(user);
    user->attempt = command->attempt;
    if (user->is_cut_off || !user->client) return;
    internet->server_due = 0;
    if (command->kind == CONNECTION_SEND && user->at_server)
        server_receive(internet->server, user->at_server, command->bytes, command->size,
                       internet->seconds);
    if (command->kind != CONNECTION_OPEN) return;
    if (!internet->server) {
        tell_closed(user, "refused");
        return;
    }
    user->at_server = server_add_connection(internet->server, &user->site.address,
                                            &internet->site.address, internet->seconds);
    control_connection_post_event(&user->connection,
                                  &(struct control_event){.kind = CONNECTION_OPENED,
                                                          .attempt = user->attempt,
                                                          .server = internet->site.address});
}

static void serve_connection(struct internet *internet, struct user *user)
{
    struct byte_queue *output = user->at_server ? server_connection_output(user->at_server) : NULL;
    if (output && byte_queue_size(output) > 0 && !user->is_cut_off) {
        control_connection_post_event(
            &user->connection, &(struct control_event){.kind = CONNECTION_RECEIVED,
                                                       .attempt = user->attempt,
                                                       .bytes = output->bytes + output->begin,
                                                       .size = byte_queue_size(output)});
        byte_queue_clear(output);
    }
    if (user->at_server && server_connection_is_finished(user->at_server))
        tell_closed(user, "closed");
    struct link *commands = mpsc_queue_take_all(&user->connection.commands);
    for (struct link *command; (command = commands); free(command)) {
        commands = command->next;
        obey(internet, user, (struct control_command *)command);
    }
}

static struct user *user_at(struct internet *internet, const struct address *address)
{
    for (int i = 0; i < internet->user_count; i++)
        if (internet->users[i]->client && address_equal(&internet->users[i]->site.address, address))
            return internet->users[i];
    return NULL;
}

static bool is_blocked(const struct user *user, const struct user *other)
{
    return user && (user->is_cut_off || (user->is_walled && other));
}

static void land(struct internet *internet, struct flight *flight)
{
    struct user *from = user_at(internet, &flight->from), *to = user_at(internet, &flight->to);
    struct site *site = address_equal(&flight->to, &internet->site.address) ? &internet->site
                        : to                                                ? &to->site
                                                                            : NULL;
    if (!site || is_blocked(from, to) || is_blocked(to, from)) return;
    demux_receive(&site->demux, &(struct packet){flight->from, flight->size, flight->bytes},
                  now_of(internet), &site->outbox);
    site->due = 0;
}

static void note_down(struct site *site, const struct rendezvous_event *event)
{
    static const char *const WORDS[RENDEZVOUS_REFUSAL + 1] = {
        [RENDEZVOUS_PROBLEM] = "problem",    [RENDEZVOUS_CONNECTED] = "in",
        [RENDEZVOUS_DISCONNECTED] = "out",   [RENDEZVOUS_JOINED] = "joined",
        [RENDEZVOUS_NOT_JOINED] = "refused", [RENDEZVOUS_LEFT] = "left",
        [RENDEZVOUS_TIMEOUT] = "timeout",    [RENDEZVOUS_PEER_JOIN] = "meets",
        [RENDEZVOUS_PEER_LEAVE] = "loses",   [RENDEZVOUS_CLIENT_REMOVE] = "gone",
        [RENDEZVOUS_REFUSAL] = "refusal",
    };
    if (!WORDS[event->kind]) return;
    const char *detail = event->address.peer ? event->address.peer->user : event->text;
    const size_t used = strlen(site->diary);
    (void)snprintf(site->diary + used, DIARY_BYTES - used, "%s%s%s%s;", WORDS[event->kind],
                   *detail ? " " : "", detail, event->is_relayed ? " by relay" : "");
}

static void serve(struct site *site, struct rendezvous_events *feed, struct fifo *messages)
{
    if (site->internet->seconds >= site->due)
        site->due = demux_service(&site->demux, now_of(site->internet), &site->outbox);
    for (struct rendezvous_event *event; (event = rendezvous_events_take(feed));) {
        note_down(site, event);
        if (event->kind == RENDEZVOUS_MESSAGE && messages)
            fifo_push(messages, &event->link);
        else
            free(event);
    }
}

/* Each party is served only when it has asked to be, or has been given something. */
static void step(struct internet *internet)
{
    internet->seconds += STEP_SECONDS;
    for (struct flight *flight;
         (flight = (struct flight *)internet->flights.first) && flight->due <= internet->seconds;
         free(flight))
        land(internet, (struct flight *)fifo_pop(&internet->flights));
    for (int i = 0; i < internet->user_count; i++) {
        struct user *user = internet->users[i];
        serve_connection(internet, user);
        if (!mpsc_queue_is_empty(&user->connection.events)) user->site.due = 0;
        if (user->client) serve(&user->site, client_events(user->client), &user->messages);
    }
    if (!internet->server) return;
    if (internet->seconds >= internet->server_due)
        internet->server_due = server_service(internet->server, internet->seconds);
    serve(&internet->site, server_events(internet->server), NULL);
}

void internet_run(struct internet *internet, double seconds)
{
    for (long steps = lround(seconds / STEP_SECONDS); steps > 0; steps--) step(internet);
}
