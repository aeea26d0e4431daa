#include "peers/rendezvous/server_state.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_OUTPUT_BYTES = 1 << 20, MAX_TOTAL_OUTPUT_BYTES = 24 << 20 };
enum { REQUEST_BURST = 256, REQUESTS_PER_SECOND = 32 };

static const double LOGIN_SECONDS = 10, PING_SECONDS = 5, SILENCE_SECONDS = 15;
static const char READS_TOO_SLOWLY[] = "it reads too slowly";

struct new_password {
    struct link link;
    char hash[PASSWORD_HASH_BYTES];
};

struct server *server_create(int port, int max_clients, uint64_t seed)
{
    struct server *server = calloc(1, sizeof *server);
    if (!server) return NULL;
    switchboard_init(&server->switchboard, seed);
    server->port = port;
    server->max_clients = max_clients;
    return server;
}

void server_destroy(struct server *server)
{
    if (!server) return;
    for (struct visitor *visitor = server->visitors; visitor; visitor = visitor->next)
        server_end(visitor, "the server stops");
    server_service(server, server->now_seconds);
    while (server->visitors) server_dismiss(server, server->visitors);
    switchboard_release(&server->switchboard);
    mpsc_queue_free_all(&server->new_passwords);
    rendezvous_events_clear(&server->event);
    free(server);
}

struct packet_hook *server_hook(struct server *server)
{
    return &server->switchboard.hook;
}

struct rendezvous_events *server_events(struct server *server)
{
    return &server->event;
}

void server_set_relay(struct server *server, bool is_on)
{
    atomic_store(&server->switchboard.is_relaying, is_on);
}

bool server_set_password(struct server *server, const char *password)
{
    struct new_password *change = calloc(1, sizeof *change);
    if (!change) return false;
    control_hash_password(password, change->hash);
    mpsc_queue_push(&server->new_passwords, &change->link);
    return true;
}

static void take_new_password(struct server *server)
{
    struct link *changes = mpsc_queue_take_all(&server->new_passwords);
    for (struct link *change; (change = changes); free(change)) {
        changes = change->next;
        memcpy(server->password, ((struct new_password *)change)->hash, PASSWORD_HASH_BYTES);
    }
}

bool password_matches(const char stored[PASSWORD_HASH_BYTES], const char *given)
{
    const size_t length = strlen(stored);
    if (strlen(given) != length) return false;
    int difference = 0;
    for (size_t i = 0; i < length; i++) difference |= stored[i] ^ given[i];
    return difference == 0;
}

void server_end(struct visitor *visitor, const char *reason)
{
    if (!visitor->end_reason) visitor->end_reason = reason;
}

struct backlog *visitor_output(struct visitor *visitor)
{
    return &visitor->output;
}

bool visitor_is_over(const struct visitor *visitor)
{
    return visitor->is_over;
}

void visitor_send(struct visitor *visitor, const struct control *message)
{
    if (visitor->end_reason) return;
    if (backlog_size(&visitor->output) > MAX_OUTPUT_BYTES)
        server_end(visitor, READS_TOO_SLOWLY);
    else if (!framing_write(&visitor->output, message))
        server_end(visitor, "out of memory");
}

static void tell(struct server *server, const struct visitor *visitor,
                 enum rendezvous_event_kind kind, const char *text)
{
    if (kind == RENDEZVOUS_REFUSAL && rendezvous_events_are_piling_up(&server->event)) return;
    rendezvous_events_post(&server->event,
                           &(struct rendezvous_event){.kind = kind,
                                                      .text = text,
                                                      .id = visitor->id,
                                                      .client_count = server->client_count,
                                                      .address = visitor->remote});
}

void visitor_refuse(struct server *server, struct visitor *visitor, const struct control *request,
                    int32_t error, const char *reason)
{
    if (!reason) reason = control_error_text(error);
    visitor_send(visitor, &(struct control){request->verb, .token = request->token, .error = error,
                                            .reason = reason});
    if (request->verb == CONTROL_LOGIN)
        server_end(visitor, reason);
    else
        tell(server, visitor, RENDEZVOUS_REFUSAL, reason);
}

struct visitor *server_welcome(struct server *server, const struct address *remote,
                               const struct address *local, double now_seconds)
{
    struct visitor *visitor = calloc(1, sizeof *visitor), *longest_waiting = NULL;
    if (!visitor) return NULL;
    visitor->remote = *remote;
    visitor->local = *local;
    visitor->deadline = now_seconds + LOGIN_SECONDS;
    visitor->ping_due = INFINITY;
    if (++server->visitor_count > server->max_clients + SERVER_LOBBY)
        for (struct visitor *other = server->visitors; other; other = other->next)
            if (!other->is_logged_in && !other->end_reason) longest_waiting = other;
    if (longest_waiting) server_end(longest_waiting, "too many wait to log in");
    visitor->next = server->visitors;
    return server->visitors = visitor;
}

/* Anyone can name any address, so the relay sends only to one at the host that TCP comes from. */
static void find_outpost(struct visitor *visitor)
{
    for (int i = 0; i < visitor->candidates.count; i++) {
        struct address address = visitor->candidates.items[i];
        if (address_is_ipv4(&address) != address_is_ipv4(&visitor->remote))
            visitor->outpost.alias = address;
        if (!address_has_ip_of(&address, &visitor->remote)) continue;
        memcpy(address.via, visitor->local.ip, IP_BYTES);
        address.is_tentative = true;
        visitor->outpost.address = address;
    }
}

static void admit(struct server *server, struct visitor *visitor, const struct control *request)
{
    visitor->is_logged_in = true;
    visitor->id = (int32_t)(server->ids_given++ & INT32_MAX);
    (void)snprintf(visitor->version, VERSION_BYTES, "%s", request->version);
    visitor->candidates = request->candidates;
    visitor->ping_due = server->now_seconds + PING_SECONDS;
    find_outpost(visitor);
    visitor->jack = switchboard_plug(&server->switchboard, &visitor->outpost, NO_GROUP);
    server->client_count++;
    visitor_send(visitor, &(struct control){CONTROL_LOGIN, .token = request->token,
                                            .version = CONTROL_VERSION, .client_id = visitor->id});
    tell(server, visitor, RENDEZVOUS_CLIENT_ADD, NULL);
}

static void log_in(struct server *server, struct visitor *visitor, const struct control *request)
{
    take_new_password(server);
    const int32_t error = control_check_version(request->version);
    if (error)
        visitor_refuse(server, visitor, request, error, NULL);
    else if (*server->password && !password_matches(server->password, request->password))
        visitor_refuse(server, visitor, request, CONTROL_WRONG_PASSWORD,
                       "the server's password is wrong or missing");
    else if (server->client_count == server->max_clients ||
             rendezvous_events_are_piling_up(&server->event))
        visitor_refuse(server, visitor, request, CONTROL_NOT_PERMITTED, "the server is full");
    else
        admit(server, visitor, request);
}

static void serve(struct server *server, struct visitor *visitor, const struct control *request)
{
    switch (request->verb) {
    case CONTROL_PONG: break;
    case CONTROL_PING: visitor_send(visitor, &(struct control){.verb = CONTROL_PONG}); break;
    case CONTROL_JOIN: server_groups_join(server, visitor, request); break;
    case CONTROL_LEAVE: server_groups_leave(server, visitor, request); break;
    case CONTROL_GROUP_UPDATE:
    case CONTROL_USER_UPDATE:
    case CONTROL_REQUEST:
        visitor_refuse(server, visitor, request, CONTROL_NOT_HANDLED, NULL);
        break;
    default: server_end(visitor, "it sent a message that has no place here"); break;
    }
}

static void take_message(struct server *server, struct visitor *visitor,
                         const struct control *request)
{
    visitor->message_count++;
    visitor->deadline = server->now_seconds + SILENCE_SECONDS;
    if (!bucket_take(&visitor->requests, server->now_seconds, REQUESTS_PER_SECOND, REQUEST_BURST))
        server_end(visitor, "it sent too many requests");
    else if (visitor->is_logged_in)
        serve(server, visitor, request);
    else if (request->verb == CONTROL_LOGIN)
        log_in(server, visitor, request);
    else
        server_end(visitor, "it did not begin with a login");
}

void server_receive(struct server *server, struct visitor *visitor, const uint8_t *bytes,
                    size_t size, double now_seconds)
{
    server->now_seconds = now_seconds;
    if (visitor->end_reason) return;
    if (!backlog_add(&visitor->input, bytes, size)) server_end(visitor, "out of memory");
    for (struct control request; !visitor->end_reason;) {
        const enum framing_result result =
            framing_read(&visitor->input, MAX_CONTROL_BYTES, &request);
        if (result == FRAMING_INCOMPLETE) return;
        if (result == FRAMING_TOO_LARGE)
            server_end(visitor, "it sent a message of over 4096 bytes, or speaks another protocol");
        else if (result == FRAMING_MALFORMED || !request.is_for_server)
            server_end(visitor, "it sent a malformed message");
        else
            take_message(server, visitor, &request);
    }
}

static void see_off(struct server *server, struct visitor *visitor)
{
    visitor->is_over = true;
    server->visitor_count--;
    if (visitor->is_logged_in) server->client_count--;
    server_groups_leave_all(server, visitor);
    switchboard_unplug(&server->switchboard, visitor->jack);
    tell(server, visitor, visitor->is_logged_in ? RENDEZVOUS_CLIENT_REMOVE : RENDEZVOUS_REFUSAL,
         visitor->end_reason);
}

/* Seeing one off can end another, whose output then overflows. */
static bool see_off_the_ended(struct server *server)
{
    bool has_found = false;
    for (struct visitor *visitor = server->visitors; visitor; visitor = visitor->next) {
        if (!visitor->end_reason || visitor->is_over) continue;
        see_off(server, visitor);
        has_found = true;
    }
    return has_found;
}

static double watch_over(struct visitor *visitor, double now_seconds)
{
    if (now_seconds >= visitor->deadline)
        server_end(visitor,
                   visitor->is_logged_in ? "it has fallen silent" : "it did not log in in time");
    if (now_seconds >= visitor->ping_due) {
        visitor->ping_due = now_seconds + PING_SECONDS;
        visitor_send(visitor, &(struct control){.verb = CONTROL_PING});
    }
    return visitor->end_reason ? INFINITY : lesser(visitor->deadline, visitor->ping_due);
}

/* If all outputs together are too large, those above the average go. */
static void bound_outputs(struct server *server)
{
    size_t total = 0, count = 0;
    for (struct visitor *visitor = server->visitors; visitor; visitor = visitor->next) {
        total += visitor->output.capacity;
        count += visitor->output.capacity > 0;
    }
    if (total <= MAX_TOTAL_OUTPUT_BYTES) return;
    for (struct visitor *visitor = server->visitors; visitor; visitor = visitor->next)
        if (visitor->output.capacity * count >= total) server_end(visitor, READS_TOO_SLOWLY);
}

double server_service(struct server *server, double now_seconds)
{
    server->now_seconds = now_seconds;
    double due = INFINITY;
    for (struct visitor *visitor = server->visitors; visitor; visitor = visitor->next)
        due = lesser(due, watch_over(visitor, now_seconds));
    bound_outputs(server);
    do due = lesser(due, server_groups_settle_claims(server));
    while (see_off_the_ended(server));
    return due;
}

void server_dismiss(struct server *server, struct visitor *visitor)
{
    struct visitor **place = &server->visitors;
    while (*place != visitor) place = &(*place)->next;
    *place = visitor->next;
    backlog_clear(&visitor->input);
    backlog_clear(&visitor->output);
    free(visitor);
}
