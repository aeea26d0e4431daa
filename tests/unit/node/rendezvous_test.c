/* Clients and a server on their real threads and sockets, on loopback. */
#include "node/client_port.h"
#include "node/server_port.h"
#include "os/clock.h"
#include "support/check.h"

static const double PATIENCE_SECONDS = 30;

static struct problem problem;

/* Returns the size of its content. */
static size_t await_news(struct client_port *client, enum rendezvous_event_kind kind)
{
    for (const double end = clock_seconds() + PATIENCE_SECONDS; clock_seconds() < end;) {
        struct rendezvous_event *event = client_port_take_event(client);
        const bool is_it = event && event->kind == kind;
        const size_t size = event ? event->content.size : 0;
        if (!event) clock_sleep(1e-3);
        free(event);
        if (is_it) return size;
    }
    fail_msg("no event of kind %d", kind);
    return 0;
}

static struct server_port *serve(int port)
{
    struct server_port *server =
        server_port_open(&(struct server_config){port, 8, true, "x"}, &problem);
    assert_non_null(server);
    return server;
}

static struct client_port *join(int port, const char *user)
{
    struct client_port *client = client_port_open(0, &problem);
    assert_non_null(client);
    client_port_post_command(client, &(struct client_command){CLIENT_CONNECT, "localhost",
                                                              .password = "x", .port = port});
    client_port_post_command(client,
                             &(struct client_command){CLIENT_JOIN, .group = "band", .user = user});
    return client;
}

static bool knows_alice(const struct client_port *client)
{
    int count = 0;
    const struct listed_peer *peers = client_port_peers(client, &count);
    return count > 0 && strcmp(peers[count - 1].address.peer->user, "alice") == 0;
}

TEST(peers_come_and_go_and_outlive_their_server)
{
    static const uint8_t bytes[50000];
    struct server_port *server = serve(0);
    const int port = server_port_number(server);
    struct client_port *alice = join(port, "alice");
    for (int round = 0; round < 20; round++) {
        client_port_close(join(port, "carol")); /* at whatever stage it has come to */
        struct client_port *bob = join(port, "bob");
        while (!knows_alice(bob)) await_news(bob, RENDEZVOUS_PEER_JOIN);
        client_port_post_command(
            bob, &(struct client_command){CLIENT_SEND, .content = {0, sizeof bytes, bytes},
                                          .packet_bytes = 1200, .is_reliable = true});
        assert_int_equal(await_news(alice, RENDEZVOUS_MESSAGE), sizeof bytes);
        client_port_close(bob);
    }
    server_port_close(server);
    server = serve(port);
    await_news(alice, RENDEZVOUS_DISCONNECTED);
    await_news(alice, RENDEZVOUS_JOINED);
    server_port_close(server);
    client_port_close(alice);
}

RUN_TESTS(cmocka_unit_test(peers_come_and_go_and_outlive_their_server))
