#include "node/rtp/rtsp_player.h"

#include "base/numbers.h"
#include "node/lookup.h"
#include "node/problem.h"
#include "node/rtp/rtsp_connection.h"

#include <stdatomic.h>
#include <stdlib.h>

enum { HOST_NAME_BYTES = 256 };

/* The pause after a failure doubles from the first to the last, so that a server that returns is
 * found within seconds. */
static const double FIRST_RETRY_SECONDS = 0.5, LAST_RETRY_SECONDS = 4;

/* How often a server that only describes its stream is asked whether that has changed. */
static const double REFRESH_SECONDS = 10;

struct rtsp_player {
    /* Attached to the sink's port while we wait to see whether RTP arrives by UDP. */
    struct packet_hook probe;
    struct node *probed_node;
    atomic_bool has_heard;

    char url[RTSP_URL_BYTES], host[HOST_NAME_BYTES];
    int server_port;
    struct lookup *lookup;
    struct rtsp_connection connection;
    struct rtsp_client client;
    enum rtsp_transport transport; /* that the next connection tries first */
    uint64_t reported_stream_hash;
    double retry_at, retry_seconds;
    struct problem reported_problem;
};

static bool note_rtp_packet(struct packet_hook *hook, struct packet *packet, struct instant now,
                            struct outbox *outbox)
{
    (void)now;
    (void)outbox;
    if (rtp_packet_parse(packet->bytes, packet->size, &(struct rtp_packet){0}))
        atomic_store(&((struct rtsp_player *)hook)->has_heard, true);
    return false;
}

static void switch_probe(struct rtsp_player *player, bool is_on)
{
    if (is_on && !player->probed_node) {
        atomic_store(&player->has_heard, false);
        player->probed_node = node_open(player->client.port, &(struct problem){""});
        if (player->probed_node) node_attach_hook(player->probed_node, &player->probe);
    } else if (!is_on && player->probed_node) {
        node_detach_hook(player->probed_node, &player->probe);
        node_close(player->probed_node);
        player->probed_node = NULL;
    }
}

struct rtsp_player *rtsp_player_open(const char *url, struct problem *problem)
{
    struct rtsp_url parts;
    const char *cause = rtsp_parse_url(text_of(url), &parts);
    struct rtsp_player *player = cause ? NULL : calloc(1, sizeof *player);
    if (!player) {
        problem_set(problem, "%s", cause ? cause : "out of memory");
        return NULL;
    }
    player->probe.intercept = note_rtp_packet;
    text_copy(text_of(url), player->url, sizeof player->url);
    text_copy(parts.host, player->host, sizeof player->host);
    player->server_port = parts.port;
    return player;
}

static void disconnect(struct rtsp_player *player, enum rtsp_transport next, double pause_seconds)
{
    if (player->connection.tcp) rtsp_client_end(&player->client);
    rtsp_connection_close(&player->connection, &player->client.buffers);
    switch_probe(player, false);
    lookup_release(player->lookup);
    player->lookup = NULL;
    player->transport = next;
    player->retry_at = node_seconds() + pause_seconds;
}

void rtsp_player_close(struct rtsp_player *player)
{
    if (player) disconnect(player, RTSP_BY_UDP, 0);
    free(player);
}

/* These return false when they have filled in the problem. */
static bool start_connecting(struct rtsp_player *player, int port, struct problem *problem)
{
    struct address server;
    if (!lookup_literal(player->host, &server)) {
        if (!player->lookup) player->lookup = lookup_start(player->host);
        if (!player->lookup) return problem_set(problem, "no name lookup can be started");
        const enum lookup_state state = lookup_poll(player->lookup, &server, problem);
        if (state != LOOKUP_FOUND) return state == LOOKUP_PENDING;
    }
    server.port = (uint16_t)player->server_port;
    rtsp_client_begin(&player->client, player->url, port, player->transport, node_seconds());
    const int error = tcp_connect(&server, &player->connection.tcp);
    return !error || problem_set(problem, "%s", tcp_error_text(error));
}

static bool serve_connection(struct rtsp_player *player, struct problem *problem)
{
    struct rtsp_client *client = &player->client;
    struct rtsp_connection *connection = &player->connection;
    int error = rtsp_connection_read(connection, &client->buffers);
    if (player->probed_node && atomic_load(&player->has_heard)) client->awaits_udp = false;
    rtsp_client_serve(client, node_seconds());
    switch_probe(player, client->awaits_udp);
    if (client->is_interleaved &&
        !rtsp_connection_interleave(connection, &client->buffers, client->port, ROLE_SINK,
                                    client->channels, problem))
        return false;
    if (!error) error = rtsp_connection_write(connection, &client->buffers);
    if (error) rtsp_client_lose(client, tcp_error_text(error));
    return client->step != RTSP_FAILED || problem_set(problem, "%s", client->problem);
}

static void note_failure(struct rtsp_player *player, const struct problem *cause,
                         struct problem *problem)
{
    player->retry_seconds =
        clamp(2 * player->retry_seconds, FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS);
    disconnect(player, RTSP_BY_UDP, player->retry_seconds);
    if (strcmp(cause->text, player->reported_problem.text) != 0)
        problem_set(problem, "%.80s: %s; trying again", player->url, cause->text);
    player->reported_problem = *cause;
}

const struct sdp *rtsp_player_poll(struct rtsp_player *player, int port, struct problem *problem)
{
    const struct rtsp_client *client = &player->client;
    *problem->text = '\0';
    if (player->connection.tcp && port != client->port && client->stream.port == 0)
        disconnect(player, player->transport, 0);
    if (node_seconds() < player->retry_at) return NULL;

    struct problem cause;
    if (!(player->connection.tcp ? serve_connection(player, &cause)
                                 : start_connecting(player, port, &cause))) {
        note_failure(player, &cause, problem);
        return NULL;
    }
    if (!player->connection.tcp) return NULL;
    if (client->step == RTSP_PLAYING || client->step == RTSP_JOINED) {
        *player->reported_problem.text = '\0';
        player->retry_seconds = 0;
    }
    if (client->step == RTSP_JOINED) disconnect(player, RTSP_BY_DESCRIPTION, REFRESH_SECONDS);
    if (client->step == RTSP_RECONNECTING) disconnect(player, client->transport, 0);

    if (client->stream_hash == 0 || client->stream_hash == player->reported_stream_hash)
        return NULL;
    player->reported_stream_hash = client->stream_hash;
    return &client->stream;
}
