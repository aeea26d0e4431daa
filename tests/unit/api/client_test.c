/* Two clients and a server on loopback. */
#include "node/server_port.h"
#include "support/api_host.h"

static struct api_host *join(const struct server_port *server, const char *user)
{
    struct api_host *client = api_host_create(API_CLIENT, 0);
    assert_ok(aoot_client_connect(client->api, "localhost", server_port_number(server), "door"));
    assert_ok(aoot_client_join(client->api, "band", NULL, user, NULL));
    api_host_await(client, AOOT_EVENT_CONNECTED);
    const aoot_event *event = api_host_await(client, AOOT_EVENT_GROUP_JOINED);
    assert_string_equal(event->name, "band");
    assert_int_equal(event->value_count, 1);
    return client;
}

static void expect_peer(const aoot_event *event, const char *user)
{
    assert_string_equal(event->endpoint.group, "band");
    assert_string_equal(event->endpoint.user, user);
}

static void exchange_messages(struct api_host *ann, struct api_host *bob)
{
    const aoot_data hello = {AOOT_DATA_TEXT, 5, "hello"};
    const double sent = aoot_wall_seconds(), due = sent + 100;
    assert_ok(aoot_client_send(ann->api, "band", "bob", &hello, due, AOOT_SEND_RELIABLY));
    const aoot_event *event = api_host_await(bob, AOOT_EVENT_PEER_MESSAGE);
    expect_peer(event, "ann");
    assert_int_equal(event->data.size, hello.size);
    assert_memory_equal(event->data.bytes, hello.bytes, hello.size);
    assert_near(event->values[0], sent, 60);
    assert_near(event->values[1], due, 1e-3);

    assert_ok(aoot_client_send(ann->api, "band", "cat", &hello, 0, AOOT_SEND_MUST_FIND));
    assert_non_null(strstr(api_host_await(ann, AOOT_EVENT_PROBLEM)->text, "cat"));
}

static void stream_by_name(const struct api_host *ann, const struct api_host *bob)
{
    struct api_host *source = api_host_create(API_SOURCE, 1), *sink = api_host_create(API_SINK, 2);
    const aoot_endpoint to_bob = {.id = 2, .group = "band", .user = "bob"};
    assert_result(aoot_source_add_sink(source->api, &to_bob, true), AOOT_ERROR_ENDPOINT, "bob");
    assert_ok(aoot_bind(source->api, ann->endpoint.port, AOOT_KEEP));
    assert_ok(aoot_bind(sink->api, bob->endpoint.port, AOOT_KEEP));
    assert_ok(aoot_source_add_sink(source->api, &to_bob, true));
    assert_ok(aoot_source_start(source->api, 0, NULL));
    expect_peer(api_host_await(sink, AOOT_EVENT_ADD), "ann");
    api_hosts_run_until(api_host_plays(sink, API_LEVEL));
}

TEST(peers_meet_talk_stream_and_part)
{
    struct server_port *server =
        server_port_open(&(struct server_config){0, 8, true, "door"}, &(struct problem){""});
    assert_non_null(server);
    struct api_host *ann = join(server, "ann"), *bob = join(server, "bob");
    const aoot_event *event = api_host_await(ann, AOOT_EVENT_PEER_JOIN);
    expect_peer(event, "bob");
    assert_int_equal(event->endpoint.port, bob->endpoint.port);
    assert_near(event->values[0], 0, 0);
    expect_peer(api_host_await(bob, AOOT_EVENT_PEER_JOIN), "ann");
    assert_int_equal(api_count_listed(ann->api), 1);

    assert_result(aoot_bind(ann->api, bob->endpoint.port, 0), AOOT_ERROR_NETWORK, "has a client");
    exchange_messages(ann, bob);
    stream_by_name(ann, bob);

    assert_ok(aoot_client_leave(bob->api, "band"));
    assert_string_equal(api_host_await(bob, AOOT_EVENT_GROUP_LEFT)->name, "band");
    expect_peer(api_host_await(ann, AOOT_EVENT_PEER_LEAVE), "bob");
    assert_int_equal(api_count_listed(ann->api), 0);
    assert_ok(aoot_client_disconnect(bob->api));
    api_host_await(bob, AOOT_EVENT_DISCONNECTED);

    assert_ok(aoot_client_connect(bob->api, "127.0.0.1", server_port_number(server), "window"));
    event = api_host_await(bob, AOOT_EVENT_PROBLEM);
    assert_string_equal(event->action, "connect");
    assert_true(*event->name && strstr(event->text, "password"));
    api_hosts_destroy();
    server_port_close(server);
}

RUN_TESTS(cmocka_unit_test(peers_meet_talk_stream_and_part))
