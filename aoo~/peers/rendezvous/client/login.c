#include "base/numbers.h"
#include "peers/rendezvous/client_state.h"

#include <stdio.h>
#include <string.h>

enum { MAX_SERVER_MESSAGE_BYTES = 1 << 17 };

static const double CONNECT_SECONDS = 10, ANSWER_SECONDS = 5, SILENCE_SECONDS = 10;
static const double FIRST_PAUSE_SECONDS = 0.25, LONGEST_PAUSE_SECONDS = 2, STEADY_SECONDS = 4;
static const double QUERY_SECONDS = 0.25, PING_SECONDS = 2.5;

/* Queries go on, to keep the NAT's mapping and to learn if that has changed. */
static const double KEEP_ALIVE_SECONDS = 2;

static void tell_hotline(struct client *client, enum hotline_verb verb, const void *bytes,
                         size_t size)
{
    const struct hotline_note head = {.verb = verb,
                                      .attempt = client->login.attempt,
                                      .server.port = (uint16_t)client->login.port};
    hotline_post(&client->connection->from_client, &head, bytes, size);
    client->connection->wake(client->connection);
}

int32_t login_request(struct client *client, struct control request)
{
    request.is_for_server = true;
    request.token = (int32_t)(client->login.token_count++ & INT32_MAX);
    struct byte_queue frame = {0};
    if (framing_write(&frame, &request))
        tell_hotline(client, HOTLINE_BYTES, frame.bytes, frame.end);
    byte_queue_clear(&frame);
    return request.token;
}

static void enter(struct client *client, enum login_state state, double seconds)
{
    client->login.state = state;
    client->login.deadline = client->now.seconds + seconds;
}

static void close_connection(struct client *client)
{
    tell_hotline(client, HOTLINE_CLOSE, NULL, 0);
    client->login.attempt++;
    byte_queue_clear(&client->login.received);
    memberships_lose_server(client);
}

static void start_connecting(struct client *client)
{
    client->login.token_count = 0;
    tell_hotline(client, HOTLINE_OPEN, client->login.host, strlen(client->login.host));
    enter(client, LOGIN_CONNECTING, CONNECT_SECONDS);
}

/* Once for each outage, and again if the server is back but something else is wrong. */
static void report_failure(struct client *client, const char *cause, const char *reason,
                           const char *outlook)
{
    struct login *login = &client->login;
    const bool is_first = !*login->reported_reason;
    if (is_first || (login->state >= LOGIN_QUERYING &&
                     strncmp(login->reported_reason, reason, REASON_BYTES - 1) != 0))
        rendezvous_events_post_failure(
            &client->event, "connect", cause, "%s %.100s port %d: %.200s%s",
            login->state == LOGIN_DONE ? "lost the server" : "cannot connect to", login->host,
            login->port, reason, outlook);
    if (is_first)
        rendezvous_events_post(&client->event,
                               &(struct rendezvous_event){.kind = RENDEZVOUS_DISCONNECTED});
    (void)snprintf(login->reported_reason, REASON_BYTES, "%s", reason);
}

/* The pauses are uneven, so that the clients of a restarted server do not all come at once. */
static void fail(struct client *client, const char *cause, const char *reason)
{
    struct login *login = &client->login;
    report_failure(client, cause, reason, "; trying again");
    const bool was_steady =
        login->state == LOGIN_DONE && client->now.seconds > login->done_at + STEADY_SECONDS;
    login->pause_seconds = clamp(was_steady ? 0 : 2 * login->pause_seconds, FIRST_PAUSE_SECONDS,
                                 LONGEST_PAUSE_SECONDS);
    close_connection(client);
    const double share = 0.5 + random_int31(&client->random) * 0x1p-32;
    enter(client, LOGIN_PAUSING, share * login->pause_seconds);
}

static void stop(struct client *client)
{
    memberships_leave_all(client);
    close_connection(client);
    client->login = (struct login){.attempt = client->login.attempt};
}

void login_connect(struct client *client, const struct client_command *command)
{
    struct login *login = &client->login;
    if (login->state == LOGIN_DONE) {
        rendezvous_events_post_failure(&client->event, "connect", "already_connected",
                                       "connect: already connected to %.100s port %d", login->host,
                                       login->port);
        return;
    }
    close_connection(client);
    *login = (struct login){.attempt = login->attempt, .port = command->port};
    (void)snprintf(login->host, sizeof login->host, "%s", command->host);
    control_hash_password(command->password, login->password);
    start_connecting(client);
}

void login_disconnect(struct client *client)
{
    if (client->login.state == LOGIN_IDLE) return;
    const bool is_told = *client->login.reported_reason;
    stop(client);
    if (!is_told)
        rendezvous_events_post(&client->event,
                               &(struct rendezvous_event){.kind = RENDEZVOUS_DISCONNECTED});
}

static void take_result(struct client *client, const struct control *reply)
{
    struct login *login = &client->login;
    if (!reply->error) {
        enter(client, LOGIN_DONE, SILENCE_SECONDS);
        login->has_ever_worked = true;
        login->reported_reason[0] = '\0';
        login->done_at = client->now.seconds;
        login->ping_due = client->now.seconds + PING_SECONDS;
        login->query_due = client->now.seconds + KEEP_ALIVE_SECONDS;
        rendezvous_events_post(&client->event,
                               &(struct rendezvous_event){.kind = RENDEZVOUS_CONNECTED});
    } else if (login->has_ever_worked || reply->error == CONTROL_NOT_PERMITTED) {
        fail(client, refusal_cause(reply), refusal_reason(reply));
    } else {
        report_failure(client, refusal_cause(reply), refusal_reason(reply), "");
        stop(client);
    }
}

static void take_message(struct client *client, const struct control *message)
{
    struct login *login = &client->login;
    if (message->is_for_server) return;
    if (message->verb == CONTROL_PING && login->state >= LOGIN_REQUESTED)
        login_request(client, (struct control){.verb = CONTROL_PONG});
    if (message->verb == CONTROL_LOGIN && login->state == LOGIN_REQUESTED) {
        take_result(client, message);
    } else if (login->state == LOGIN_DONE) {
        login->deadline = client->now.seconds + SILENCE_SECONDS;
        memberships_take_message(client, message);
    }
}

static void take_bytes(struct client *client, const struct hotline_note *note)
{
    struct byte_queue *received = &client->login.received;
    if (!byte_queue_add(received, note->bytes, note->size))
        fail(client, "no_memory", "out of memory");
    for (struct control message;;) {
        const enum framing_result result =
            framing_read(received, MAX_SERVER_MESSAGE_BYTES, &message);
        if (result == FRAMING_INCOMPLETE) return;
        if (result == FRAMING_MESSAGE)
            take_message(client, &message);
        else
            fail(client, "not_a_server", "what answers there does not speak AOO's protocol");
    }
}

void login_take_note(struct client *client, const struct hotline_note *note)
{
    struct login *login = &client->login;
    if (note->verb == HOTLINE_NETWORK_CHANGED) {
        login->pause_seconds = 0;
        if (login->state == LOGIN_PAUSING) login->deadline = client->now.seconds;
        return;
    }
    if (note->attempt != login->attempt || login->state < LOGIN_CONNECTING) return;
    if (note->verb == HOTLINE_CLOSE) {
        const char *cause = login->state == LOGIN_CONNECTING ? "unreachable" : "server_lost";
        fail(client, note->is_host_unknown ? "unknown_host" : cause, (const char *)note->bytes);
    } else if (note->verb == HOTLINE_BYTES) {
        take_bytes(client, note);
    } else if (login->state == LOGIN_CONNECTING) {
        login->server = note->server;
        login->server.is_tentative = true;
        login->candidates = note->own_addresses;
        login->query_due = client->now.seconds;
        enter(client, LOGIN_QUERYING, ANSWER_SECONDS);
    }
}

static void request_login(struct client *client, const struct address *seen)
{
    struct candidates *list = &client->login.candidates;
    const int own_count = list->count;
    list->count = 0;
    for (int i = 0; i < own_count && list->count < MAX_CANDIDATES - 1; i++) {
        list->items[i].port = (uint16_t)client->own_port;
        if (!address_equal(&list->items[i], seen)) list->items[list->count++] = list->items[i];
    }
    list->items[list->count++] = *seen;
    login_request(client, (struct control){.verb = CONTROL_LOGIN,
                                           .version = CONTROL_VERSION,
                                           .password = client->login.password,
                                           .candidates = *list});
    enter(client, LOGIN_REQUESTED, ANSWER_SECONDS);
}

void login_take_datagram(struct client *client, const struct control *message,
                         const struct address *from)
{
    struct login *login = &client->login;
    if (message->verb != CONTROL_QUERY || message->candidates.count == 0 ||
        !address_equal(from, &login->server))
        return;
    const struct address *seen = &message->candidates.items[0];
    if (login->state == LOGIN_QUERYING)
        request_login(client, seen);
    else if (login->state == LOGIN_DONE && !address_equal(seen, public_address(&login->candidates)))
        fail(client, "address_changed",
             "our public address has changed"); /* only a login can tell the peers */
}

static void expire(struct client *client)
{
    switch (client->login.state) {
    case LOGIN_PAUSING: start_connecting(client); break;
    case LOGIN_CONNECTING: fail(client, "unreachable", "no answer over TCP"); break;
    case LOGIN_QUERYING: fail(client, "no_udp", "TCP gets through, but UDP does not"); break;
    case LOGIN_REQUESTED: fail(client, "no_answer", "no answer to the login"); break;
    default: fail(client, "server_lost", "it has fallen silent"); break;
    }
}

static double query(struct client *client, double interval_seconds)
{
    struct login *login = &client->login;
    if (client->now.seconds >= login->query_due) {
        login->query_due = client->now.seconds + interval_seconds;
        const struct control request = {.verb = CONTROL_QUERY, .is_for_server = true};
        outbox_end(client->outbox, &login->server,
                   control_write(&request, outbox_begin(client->outbox), MAX_PACKET_BYTES));
    }
    return lesser(login->query_due, login->deadline);
}

double login_service(struct client *client)
{
    struct login *login = &client->login;
    if (login->state == LOGIN_IDLE) return INFINITY;
    if (client->now.seconds >= login->deadline) expire(client);
    if (login->state == LOGIN_QUERYING) return query(client, QUERY_SECONDS);
    if (login->state != LOGIN_DONE) return login->deadline;
    if (client->now.seconds >= login->ping_due) {
        login->ping_due = client->now.seconds + PING_SECONDS;
        login_request(client, (struct control){.verb = CONTROL_PING});
    }
    return lesser(login->ping_due, query(client, KEEP_ALIVE_SECONDS));
}
