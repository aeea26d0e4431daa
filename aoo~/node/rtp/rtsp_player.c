#include "node/rtp/rtsp_player.h"

#include "base/numbers.h"
#include "node/lookup.h"
#include "node/problem.h"
#include "node/rtp/rtsp_connection.h"

#include <stdatomic.h>
#include <stdlib.h>

enum { HOST_NAME_BYTES = 256 };

static const double FIRST_RETRY_SECONDS = 0.5, LAST_RETRY_SECONDS = 4;

/* How often a server that only describes its stream is asked whether that has changed. */
static const double REFRESH_SECONDS = 10;

struct rtsp_player {
    /* Listens on the sink's port while it is open whether UDP gets through. */
    struct packet_hook probe;
    struct node *probed_node;
    atomic_bool has_heard;

    char url[RTSP_URL_BYTES], host[HOST_NAME_BYTES];
    int server_port;
    struct lookup *lookup;
    struct rtsp_connection connection;
    struct rtsp_client client;
    enum rtsp_transport transport; /* that the next connection tries first */
    uint64_t told_stream;
    double retry_at, retry_seconds;
    struct problem told;
};

static bool overhear(struct packet_hook *hook, struct packet *packet, struct instant now,
                     struct outbox *outbox)
{
    (void)now;
    (void)outbox;
    if (rtp_packet_parse(packet->bytes, packet->size, &(struct rtp_packet){0}))
        atomic_store(&((struct rtsp_player *)hook)->has_heard, true);
    return false;
}

static void switch_probe(struct rtsp_player *caller, bool is_on)
{
    if (is_on && !caller->probed_node) {
        atomic_store(&caller->has_heard, false);
        caller->probed_node = node_open(caller->client.port, &(struct problem){""});
        if (caller->probed_node) node_attach_hook(caller->probed_node, &caller->probe);
    } else if (!is_on && caller->probed_node) {
        node_detach_hook(caller->probed_node, &caller->probe);
        node_close(caller->probed_node);
        caller->probed_node = NULL;
    }
}

struct rtsp_player *rtsp_player_open(const char *url, struct problem *problem)
{
    struct rtsp_url parts;
    const char *cause = rtsp_parse_url(text_of(url), &parts);
    struct rtsp_player *caller = cause ? NULL : calloc(1, sizeof *caller);
    if (!caller) {
        problem_set(problem, "%s", cause ? cause : "out of memory");
        return NULL;
    }
    caller->probe.intercept = overhear;
    text_copy(text_of(url), caller->url, sizeof caller->url);
    text_copy(parts.host, caller->host, sizeof caller->host);
    caller->server_port = parts.port;
    return caller;
}

static void disconnect(struct rtsp_player *caller, enum rtsp_transport next, double pause_seconds)
{
    if (caller->connection.tcp) rtsp_client_end(&caller->client);
    rtsp_connection_close(&caller->connection, &caller->client.line);
    switch_probe(caller, false);
    lookup_release(caller->lookup);
    caller->lookup = NULL;
    caller->transport = next;
    caller->retry_at = node_seconds() + pause_seconds;
}

void rtsp_player_close(struct rtsp_player *caller)
{
    if (caller) disconnect(caller, RTSP_BY_UDP, 0);
    free(caller);
}

/* These return false when they have filled in the problem. */
static bool dial(struct rtsp_player *caller, int port, struct problem *problem)
{
    struct address server;
    if (!lookup_literal(caller->host, &server)) {
        if (!caller->lookup) caller->lookup = lookup_start(caller->host);
        if (!caller->lookup) return problem_set(problem, "no name lookup can be started");
        const enum lookup_state state = lookup_poll(caller->lookup, &server, problem);
        if (state != LOOKUP_FOUND) return state == LOOKUP_PENDING;
    }
    server.port = (uint16_t)caller->server_port;
    rtsp_client_begin(&caller->client, caller->url, port, caller->transport, node_seconds());
    const int error = tcp_connect(&server, &caller->connection.tcp);
    return !error || problem_set(problem, "%s", tcp_error_text(error));
}

static bool converse(struct rtsp_player *caller, struct problem *problem)
{
    struct rtsp_client *client = &caller->client;
    struct rtsp_connection *connection = &caller->connection;
    int error = rtsp_connection_read(connection, &client->line);
    if (caller->probed_node && atomic_load(&caller->has_heard)) client->awaits_udp = false;
    rtsp_client_serve(client, node_seconds());
    switch_probe(caller, client->awaits_udp);
    if (client->is_interleaved &&
        !rtsp_connection_interleave(connection, &client->line, client->port, ROLE_SINK,
                                    client->channels, problem))
        return false;
    if (!error) error = rtsp_connection_write(connection, &client->line);
    if (error) rtsp_client_lose(client, tcp_error_text(error));
    return client->step != RTSP_FAILED || problem_set(problem, "%s", client->problem);
}

static void note_failure(struct rtsp_player *caller, const struct problem *cause,
                         struct problem *problem)
{
    caller->retry_seconds =
        clamp(2 * caller->retry_seconds, FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS);
    disconnect(caller, RTSP_BY_UDP, caller->retry_seconds);
    if (strcmp(cause->text, caller->told.text) != 0)
        problem_set(problem, "%.80s: %s; trying again", caller->url, cause->text);
    caller->told = *cause;
}

const struct sdp *rtsp_player_poll(struct rtsp_player *caller, int port, struct problem *problem)
{
    const struct rtsp_client *client = &caller->client;
    *problem->text = '\0';
    if (caller->connection.tcp && port != client->port && client->stream.port == 0)
        disconnect(caller, caller->transport, 0);
    if (node_seconds() < caller->retry_at) return NULL;

    struct problem cause;
    if (!(caller->connection.tcp ? converse(caller, &cause) : dial(caller, port, &cause))) {
        note_failure(caller, &cause, problem);
        return NULL;
    }
    if (!caller->connection.tcp) return NULL;
    if (client->step == RTSP_PLAYING || client->step == RTSP_JOINED) {
        *caller->told.text = '\0';
        caller->retry_seconds = 0;
    }
    if (client->step == RTSP_JOINED) disconnect(caller, RTSP_BY_DESCRIPTION, REFRESH_SECONDS);
    if (client->step == RTSP_REDIALLING) disconnect(caller, client->transport, 0);

    if (client->stream_hash == 0 || client->stream_hash == caller->told_stream) return NULL;
    caller->told_stream = client->stream_hash;
    return &client->stream;
}
