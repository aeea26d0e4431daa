#include "peers/rendezvous/client/login.h"

#include "base/numbers.h"
#include "peers/rendezvous/client/refusal.h"
#include "wire/aoo2_net/framing.h"

#include <stdio.h>
#include <string.h>

/* Bounds what a server can make us buffer. Other servers need not keep to our MAX_CONTROL_BYTES. */
enum { MAX_SERVER_MESSAGE_BYTES = 1 << 17 };

/* Timeouts for the name lookup and TCP connection together, and for each reply after that. */
static const double CONNECT_SECONDS = 10, ANSWER_SECONDS = 5;

/* A server that has said nothing for four of our pings counts as lost. */
static const double SILENCE_SECONDS = 10;

/* The pause before the next attempt doubles from the first to the longest, which is short so that
 * we are back soon after the server is. */
static const double FIRST_PAUSE_SECONDS = 0.25, LONGEST_PAUSE_SECONDS = 2;

/* Only a login that lasted this long resets the pause. Otherwise a server that drops us at once
 * would be tried again at the highest rate for ever. */
static const double STEADY_SECONDS = 4;

/* The query goes by UDP and may be lost, so it is repeated this often until it is answered. */
static const double QUERY_SECONDS = 0.25;

/* Well within the 15 s after which a server drops a silent client. */
static const double PING_SECONDS = 2.5;

/* After the login the query is repeated this often, to keep the NAT's mapping alive and to learn if
 * our public address has changed. */
static const double KEEP_ALIVE_SECONDS = 2;

static double now_of(const struct login *login)
{
    return login->context->now.seconds;
}

static void enter_state(struct login *login, enum login_state state, double seconds)
{
    login->state = state;
    login->deadline = now_of(login) + seconds;
}

static void close_connection(struct login *login)
{
    control_sender_close(login->sender);
    byte_queue_clear(&login->received);
    memberships_lose_server(login->memberships);
}

static void start_connecting(struct login *login)
{
    control_sender_open(login->sender, login->host, login->port);
    enter_state(login, LOGIN_CONNECTING, CONNECT_SECONDS);
}

/* Reports once for each outage, and again only if the server was reached and the reason differs. */
static void report_failure(struct login *login, const char *cause, const char *reason,
                           const char *outlook)
{
    const bool is_first = !login->has_reported_failure;
    if (is_first || (login->state >= LOGIN_QUERYING &&
                     strncmp(login->reported_reason, reason, LOGIN_REASON_BYTES - 1) != 0))
        rendezvous_events_post_failure(
            &login->context->events, "connect", cause, "%s %.100s port %d: %.200s%s",
            login->state == LOGIN_DONE ? "lost the server" : "cannot connect to", login->host,
            login->port, reason, outlook);
    if (is_first)
        rendezvous_events_post(&login->context->events,
                               &(struct rendezvous_event){.kind = RENDEZVOUS_DISCONNECTED});
    login->has_reported_failure = true;
    (void)snprintf(login->reported_reason, LOGIN_REASON_BYTES, "%s", reason);
}

/* Closes the connection and schedules the next attempt. The pause is cut to a random 50 to 100%, so
 * that the clients of a restarted server do not all return at once. */
static void fail(struct login *login, const char *cause, const char *reason)
{
    report_failure(login, cause, reason, "; trying again");
    const bool was_steady =
        login->state == LOGIN_DONE && now_of(login) > login->done_at + STEADY_SECONDS;
    login->pause_seconds = clamp(was_steady ? 0 : 2 * login->pause_seconds, FIRST_PAUSE_SECONDS,
                                 LONGEST_PAUSE_SECONDS);
    close_connection(login);
    const double share = 0.5 + random_int31(&login->context->random) * 0x1p-32;
    enter_state(login, LOGIN_PAUSING, share * login->pause_seconds);
}

static void reset(struct login *login)
{
    *login = (struct login){.context = login->context,
                            .sender = login->sender,
                            .memberships = login->memberships,
                            .own_port = login->own_port};
}

static void stop(struct login *login)
{
    memberships_leave_all(login->memberships);
    close_connection(login);
    reset(login);
}

void login_free(struct login *login)
{
    byte_queue_clear(&login->received);
}

void login_connect(struct login *login, const struct client_command *command)
{
    if (login->state == LOGIN_DONE) {
        rendezvous_events_post_failure(&login->context->events, "connect", "already_connected",
                                       "connect: already connected to %.100s port %d", login->host,
                                       login->port);
        return;
    }
    close_connection(login);
    reset(login);
    login->port = command->port;
    (void)snprintf(login->host, sizeof login->host, "%s", command->host);
    control_hash_password(command->password, login->password);
    start_connecting(login);
}

void login_disconnect(struct login *login)
{
    if (login->state == LOGIN_IDLE) return;
    const bool is_reported = login->has_reported_failure;
    stop(login);
    if (!is_reported)
        rendezvous_events_post(&login->context->events,
                               &(struct rendezvous_event){.kind = RENDEZVOUS_DISCONNECTED});
}

static void take_result(struct login *login, const struct control *reply)
{
    if (!reply->error) {
        enter_state(login, LOGIN_DONE, SILENCE_SECONDS);
        login->has_ever_worked = true;
        login->has_reported_failure = false;
        login->done_at = now_of(login);
        login->ping_due = now_of(login) + PING_SECONDS;
        login->query_due = now_of(login) + KEEP_ALIVE_SECONDS;
        rendezvous_events_post(&login->context->events,
                               &(struct rendezvous_event){.kind = RENDEZVOUS_CONNECTED});
    } else if (login->has_ever_worked || reply->error == CONTROL_NOT_PERMITTED) {
        fail(login, refusal_cause(reply), refusal_reason(reply));
    } else {
        report_failure(login, refusal_cause(reply), refusal_reason(reply), "");
        stop(login);
    }
}

static void take_message(struct login *login, const struct control *message)
{
    if (message->is_for_server) return;
    if (message->verb == CONTROL_PING && login->state >= LOGIN_REQUESTED)
        control_sender_request(login->sender, (struct control){.verb = CONTROL_PONG});
    if (message->verb == CONTROL_LOGIN && login->state == LOGIN_REQUESTED) {
        take_result(login, message);
    } else if (login->state == LOGIN_DONE) {
        login->deadline = now_of(login) + SILENCE_SECONDS;
        memberships_take_message(login->memberships, message);
    }
}

static void take_bytes(struct login *login, const struct control_event *event)
{
    struct byte_queue *received = &login->received;
    if (!byte_queue_add(received, event->bytes, event->size))
        fail(login, "no_memory", "out of memory");
    for (struct control message;;) {
        const enum framing_result result =
            framing_read(received, MAX_SERVER_MESSAGE_BYTES, &message);
        if (result == FRAMING_INCOMPLETE) return;
        if (result == FRAMING_MESSAGE)
            take_message(login, &message);
        else
            fail(login, "not_a_server", "what answers there does not speak AOO's protocol");
    }
}

void login_take_event(struct login *login, const struct control_event *event)
{
    if (event->kind == CONNECTION_NETWORK_CHANGED) {
        login->pause_seconds = 0;
        if (login->state == LOGIN_PAUSING) login->deadline = now_of(login);
        return;
    }
    if (event->attempt != login->sender->attempt || login->state < LOGIN_CONNECTING) return;
    if (event->kind == CONNECTION_CLOSED) {
        const char *cause = login->state == LOGIN_CONNECTING ? "unreachable" : "server_lost";
        fail(login, event->is_host_unknown ? "unknown_host" : cause, event->reason);
    } else if (event->kind == CONNECTION_RECEIVED) {
        take_bytes(login, event);
    } else if (login->state == LOGIN_CONNECTING) {
        login->server = event->server;
        login->server.is_tentative = true;
        login->candidates = event->own_addresses;
        login->query_due = now_of(login);
        enter_state(login, LOGIN_QUERYING, ANSWER_SECONDS);
    }
}

/* Gives the server our addresses: those of our interfaces, then the public one that it has seen. */
static void request_login(struct login *login, const struct address *seen)
{
    struct candidates *list = &login->candidates;
    const int own_count = list->count;
    list->count = 0;
    for (int i = 0; i < own_count && list->count < MAX_CANDIDATES - 1; i++) {
        list->items[i].port = (uint16_t)login->own_port;
        if (!address_equal(&list->items[i], seen)) list->items[list->count++] = list->items[i];
    }
    list->items[list->count++] = *seen;
    control_sender_request(login->sender, (struct control){.verb = CONTROL_LOGIN,
                                                           .version = CONTROL_VERSION,
                                                           .password = login->password,
                                                           .candidates = *list});
    enter_state(login, LOGIN_REQUESTED, ANSWER_SECONDS);
}

void login_take_datagram(struct login *login, const struct control *message,
                         const struct address *from)
{
    if (message->verb != CONTROL_QUERY || message->candidates.count == 0 ||
        !address_equal(from, &login->server))
        return;
    const struct address *seen = &message->candidates.items[0];
    if (login->state == LOGIN_QUERYING)
        request_login(login, seen);
    else if (login->state == LOGIN_DONE && !address_equal(seen, public_address(&login->candidates)))
        /* The peers can learn our new address only from a new login. */
        fail(login, "address_changed", "our public address has changed");
}

static void expire(struct login *login)
{
    switch (login->state) {
    case LOGIN_PAUSING: start_connecting(login); break;
    case LOGIN_CONNECTING: fail(login, "unreachable", "no answer over TCP"); break;
    case LOGIN_QUERYING: fail(login, "no_udp", "TCP gets through, but UDP does not"); break;
    case LOGIN_REQUESTED: fail(login, "no_answer", "no answer to the login"); break;
    default: fail(login, "server_lost", "it has fallen silent"); break;
    }
}

static double query(struct login *login, double interval_seconds)
{
    if (now_of(login) >= login->query_due) {
        login->query_due = now_of(login) + interval_seconds;
        const struct control request = {.verb = CONTROL_QUERY, .is_for_server = true};
        outbox_end(login->context->outbox, &login->server,
                   control_write(&request, outbox_begin(login->context->outbox), MAX_PACKET_BYTES));
    }
    return lesser(login->query_due, login->deadline);
}

double login_service(struct login *login)
{
    if (login->state == LOGIN_IDLE) return INFINITY;
    if (now_of(login) >= login->deadline) expire(login);
    if (login->state == LOGIN_QUERYING) return query(login, QUERY_SECONDS);
    if (login->state != LOGIN_DONE) return login->deadline;
    if (now_of(login) >= login->ping_due) {
        login->ping_due = now_of(login) + PING_SECONDS;
        control_sender_request(login->sender, (struct control){.verb = CONTROL_PING});
    }
    return lesser(login->ping_due, query(login, KEEP_ALIVE_SECONDS));
}
