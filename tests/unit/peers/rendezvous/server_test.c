#include "support/check.h"
#include "support/internet.h"
#include "wire/aoo2_net/peer_packet.h"
#include "wire/aoo2_net/relay_packet.h"

#include <stdio.h>

static struct internet *net;

static struct server_connection *connect_from(int host)
{
    const struct address remote = internet_address(host, 50000);
    net->server_due = 0;
    return server_add_connection(net->server, &remote, &net->site.address, net->seconds);
}

static void feed(struct server_connection *at_server, const void *bytes, size_t size)
{
    server_receive(net->server, at_server, bytes, size, net->seconds);
    net->server_due = 0;
}

static void say(struct server_connection *at_server, struct control message)
{
    struct byte_queue frame = {0};
    message.is_for_server = true;
    assert_true(framing_write(&frame, &message));
    for (size_t i = 0; i < frame.end; i++) feed(at_server, frame.bytes + i, 1);
    byte_queue_clear(&frame);
}

/* Returns the error of the reply, and discards what else has come. */
static int32_t ask(struct server_connection *at_server, struct control request)
{
    byte_queue_clear(server_connection_output(at_server));
    say(at_server, request);
    struct control reply = {0};
    assert_int_equal(framing_read(server_connection_output(at_server), 4096, &reply),
                     FRAMING_MESSAGE);
    assert_int_equal(reply.verb, request.verb);
    const int32_t error = reply.error;
    byte_queue_clear(server_connection_output(at_server));
    return error;
}

static struct control login_at(struct address address)
{
    return (struct control){CONTROL_LOGIN, .version = "2.0", .candidates = {1, {address}}};
}

static struct server_connection *log_in(int host)
{
    struct server_connection *at_server = connect_from(host);
    assert_int_equal(ask(at_server, login_at(internet_address(host, 9000))), CONTROL_OK);
    return at_server;
}

static struct control join(const char *group, const char *user)
{
    return (struct control){CONTROL_JOIN, .group = group, .user = user, .password = "",
                            .user_password = ""};
}

static void assert_end(struct server_connection *at_server, double after_seconds,
                       const char *reason)
{
    if (after_seconds > 0) internet_run(net, after_seconds - 0.1);
    assert_false(server_connection_is_finished(at_server));
    internet_run(net, 0.2);
    assert_true(server_connection_is_finished(at_server));
    assert_non_null(strstr(net->site.diary, reason));
    net->site.diary[0] = '\0';
}

TEST(slow_silent_oversized_and_hasty_connections_are_ended)
{
    net = internet_create();
    assert_end(connect_from(1), 10, "did not log in in time");
    assert_end(log_in(1), 15, "fallen silent");

    struct server_connection *at_server = log_in(1);
    feed(at_server, "\0\0\1\0", 4);
    for (int second = 0; second < 14; second++) {
        feed(at_server, "/", 1);
        internet_run(net, 1);
    }
    assert_end(at_server, 1, "fallen silent");

    feed(at_server = log_in(1), "\0\0\x10\4", 4);
    assert_end(at_server, 0, "over 4096 bytes");
    feed(at_server = log_in(1), "\0\0\0\4/aoo", 8);
    assert_end(at_server, 0, "malformed");
    say(at_server = connect_from(1), join("band", "eve"));
    assert_end(at_server, 0, "did not begin with a login");
    at_server = log_in(1);
    for (int i = 0; i < 300; i++) say(at_server, (struct control){.verb = CONTROL_PING});
    assert_end(at_server, 0, "too many requests");
    internet_destroy(net);
}

TEST(one_who_does_not_read_is_ended_and_the_others_go_on)
{
    net = internet_create();
    struct server_connection *deaf = log_in(1), *busy = log_in(2);
    static const uint8_t metadata[1024];
    struct control request = join("band", "busy");
    request.user_metadata = (struct typed_data){0, sizeof metadata, metadata};
    assert_int_equal(ask(deaf, join("band", "deaf")), CONTROL_OK);
    for (int i = 0; i < 1000 && !server_connection_is_finished(deaf); i++) {
        say(deaf, (struct control){.verb = CONTROL_PONG});
        assert_int_equal(ask(busy, request), CONTROL_OK);
        assert_int_equal(ask(busy, (struct control){.verb = CONTROL_LEAVE}), CONTROL_OK);
        internet_run(net, 0.1);
    }
    assert_string_equal(net->site.diary, "gone it reads too slowly;");
    internet_destroy(net);
}

TEST(clients_groups_and_names_are_bounded)
{
    net = internet_create();
    internet_stop_server(net);
    internet_start_server(net, 257);
    char name[MAX_NAME_BYTES + 2] = "";
    struct server_connection *at_server = NULL;
    for (int i = 0; i <= 256; i++) {
        (void)snprintf(name, sizeof name, "%d", i);
        assert_int_equal(ask(at_server = log_in(1), join("band", name)),
                         i < 256 ? CONTROL_OK : CONTROL_CANNOT_CREATE_USER);
    }
    memset(name, 'x', MAX_NAME_BYTES + 1);
    assert_int_equal(ask(at_server, join(name, "eve")), CONTROL_CANNOT_CREATE_GROUP);
    assert_int_equal(ask(at_server, join("duo", name)), CONTROL_CANNOT_CREATE_USER);
    assert_int_equal(ask(at_server, join("duo", "")), CONTROL_CANNOT_CREATE_USER);
    for (int i = 1; i <= 17; i++)
        assert_int_equal(ask(at_server, join(name + i, name + 1)),
                         i <= 16 ? CONTROL_OK : CONTROL_NOT_PERMITTED);
    assert_int_equal(ask(at_server, join(name + 1, "eve")), CONTROL_ALREADY_A_MEMBER);
    assert_int_equal(ask(at_server, (struct control){.verb = CONTROL_LEAVE}), CONTROL_NOT_A_MEMBER);
    assert_int_equal(ask(at_server, (struct control){.verb = CONTROL_REQUEST}),
                     CONTROL_NOT_HANDLED);

    struct server_connection *first = connect_from(2), *last = NULL;
    for (int i = 0; i < SERVER_MAX_PENDING_LOGINS; i++) last = connect_from(2);
    assert_end(first, 0, "too many wait");
    assert_int_equal(ask(last, login_at(internet_address(2, 1))), CONTROL_NOT_PERMITTED);
    assert_false(server_connection_is_finished(at_server));
    internet_destroy(net);
}

/* How many packets the server sends for so many of these. */
static int count_answers(struct address from, const uint8_t *bytes, size_t size, int count,
                         bool varies_port)
{
    for (int i = 0; i < count; i++) {
        internet_send(net, &from, &net->site.address, bytes, size);
        if (varies_port) from.port++;
    }
    internet_run(net, 0.01);
    int answers = 0;
    for (const struct link *link = net->flights.first; link; link = link->next) answers++;
    internet_run(net, 0.01);
    return answers;
}

static bool is_relayed(int from_host, int to_host)
{
    uint8_t bytes[64] = "audio";
    const struct relay_packet wrapper = {true, internet_address(to_host, 9000), .size = 5};
    const size_t size = relay_packet_write(&wrapper, bytes, bytes, sizeof bytes);
    return count_answers(internet_address(from_host, 9000), bytes, size, 1, false) == 1;
}

TEST(the_relay_serves_only_the_users_of_one_group)
{
    net = internet_create();
    struct server_connection *bob = log_in(2), *liar = connect_from(5);
    ask(log_in(1), join("band", "alice"));
    ask(bob, join("band", "bob"));
    ask(log_in(3), join("choir", "carol"));
    log_in(4);
    ask(liar, login_at(internet_address(6, 9000)));
    ask(liar, join("band", "liar"));

    assert_true(is_relayed(1, 2) && is_relayed(2, 1));
    for (int host = 3; host <= 7; host++) assert_false(is_relayed(1, host) || is_relayed(host, 1));
    server_set_relay(net->server, false);
    assert_false(is_relayed(1, 2));
    server_set_relay(net->server, true);
    ask(bob, (struct control){.verb = CONTROL_LEAVE});
    assert_false(is_relayed(1, 2) || is_relayed(2, 1));
    internet_destroy(net);
}

TEST(a_user_may_write_to_the_relay_from_its_other_ip_family)
{
    net = internet_create();
    struct user *alice = internet_add_user(net, "alice", NULL);
    const struct address own = internet_address(2, 9000),
                         alias = {{0x20, 1, 0xd, 0xb8}, .port = 9000};
    struct server_connection *bob = connect_from(2);
    ask(bob, (struct control){CONTROL_LOGIN, .version = "2.0", .candidates = {2, {alias, own}}});
    ask(bob, join("band", "bob"));
    internet_run(net, 0.2);

    uint8_t bytes[64];
    const size_t size =
        peer_packet_write(&(struct peer_packet){.verb = PEER_PING}, bytes, sizeof bytes);
    const struct relay_packet wrapper = {true, alice->site.address, .size = size};
    internet_send(net, &alias, &net->site.address, bytes,
                  relay_packet_write(&wrapper, bytes, bytes, sizeof bytes));
    internet_run(net, 0.1);
    assert_string_equal(alice->site.diary, "in;joined;meets bob by relay;");

    user_kill(alice);
    ask(log_in(3), join("band", "carol"));
    internet_run(net, 0.1);
    const struct relay_packet to_alias = {true, alias, .size = 5};
    assert_int_equal(count_answers(internet_address(3, 9000), bytes,
                                   relay_packet_write(&to_alias, bytes, bytes, sizeof bytes), 1,
                                   false),
                     0);
    assert_true(is_relayed(3, 2));
    internet_destroy(net);
}

TEST(answers_over_udp_are_too_few_to_flood)
{
    net = internet_create();
    uint8_t query[64];
    const size_t size =
        control_write(&(struct control){CONTROL_QUERY, .is_for_server = true}, query, sizeof query);
    log_in(2);
    assert_int_equal(count_answers(internet_address(1, 9000), query, size, 5000, false), 16);
    assert_int_equal(count_answers(internet_address(2, 10000), query, size, 5000, true), 1024);
    assert_int_equal(count_answers(internet_address(2, 9000), query, size, 5, false), 5);
    internet_run(net, 0.96);
    assert_between(count_answers(internet_address(2, 20000), query, size, 5000, true), 63, 65);
    internet_destroy(net);
}

RUN_TESTS(cmocka_unit_test(slow_silent_oversized_and_hasty_connections_are_ended),
          cmocka_unit_test(one_who_does_not_read_is_ended_and_the_others_go_on),
          cmocka_unit_test(clients_groups_and_names_are_bounded),
          cmocka_unit_test(the_relay_serves_only_the_users_of_one_group),
          cmocka_unit_test(a_user_may_write_to_the_relay_from_its_other_ip_family),
          cmocka_unit_test(answers_over_udp_are_too_few_to_flood))
