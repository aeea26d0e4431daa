#include "support/check.h"
#include "support/internet.h"
#include "wire/aoo2_net/peer_packet.h"
#include "wire/aoo2_net/relay_packet.h"

static struct internet *net;
static struct user *alice, *bob;

#define assert_diary(user, text)                                                                   \
    do {                                                                                           \
        assert_string_equal((user)->site.diary, text);                                             \
        (user)->site.diary[0] = '\0';                                                              \
    } while (0)

#define LOST_SERVER "problem lost the server server port 7078: "

static void begin(bool is_walled, double seconds)
{
    net = internet_create();
    alice = internet_add_user(net, "alice", "a");
    bob = internet_add_user(net, "bob", "b");
    bob->is_walled = is_walled;
    internet_run(net, seconds);
}

static void meet(bool is_walled)
{
    begin(is_walled, 3);
    assert_diary(alice, is_walled ? "in;joined;meets bob by relay;" : "in;joined;meets bob;");
    assert_diary(bob, is_walled ? "in;joined;meets alice by relay;" : "in;joined;meets alice;");
}

/* Under the sender's name, from its real address, and whole. */
static bool is_heard(struct user *from, const char *from_name, struct user *to, const char *to_name)
{
    to->site.caught_count = 0;
    user_send_audio(from, to_name, MAX_PACKET_BYTES);
    internet_run(net, 0.03);
    struct address real = to->site.caught_from;
    real.peer = NULL;
    return to->site.caught_count == 1 && to->site.caught_bytes == MAX_PACKET_BYTES &&
           to->site.caught_from.peer == peer_name_find("band", from_name) &&
           address_equal(&real, &from->site.address);
}

static bool hear_each_other(void)
{
    return is_heard(alice, "alice", bob, "bob") && is_heard(bob, "bob", alice, "alice");
}

static size_t size_of_message(int number)
{
    static const size_t SIZES[] = {1, 63, 64, 65, 128, 1114, 1115, 2228, 20000};
    return number == 7 ? MAX_PEER_MESSAGE_BYTES : SIZES[number % 9];
}

static void send_messages(struct user *user, int first, int count, bool is_reliable)
{
    static uint8_t bytes[MAX_PEER_MESSAGE_BYTES];
    for (int n = first; n < first + count; n++) {
        for (size_t i = 0; i < size_of_message(n); i++)
            bytes[i] = (uint8_t)(i * 7 + i / 256 + (size_t)n);
        user_command(user,
                     (struct client_command){CLIENT_SEND, .content = {n, size_of_message(n), bytes},
                                             .due_seconds = n % 2 ? 1.8e9 + n : 0,
                                             .packet_bytes = n % 4 < 2 ? 150 : 1200,
                                             .is_reliable = is_reliable, .is_osc = n % 5 == 0});
    }
}

static void assert_messages(struct user *user, int first, int count)
{
    for (int n = first; n < first + count; n++) {
        check_case("message %d", n);
        struct rendezvous_event *event = (struct rendezvous_event *)fifo_pop(&user->messages);
        assert_non_null(event);
        assert_int_equal(event->content.type, n);
        assert_int_equal(event->content.size, size_of_message(n));
        assert_near(event->due_seconds, n % 2 ? 1.8e9 + n : 0, 1e-6);
        for (size_t i = 0; i < event->content.size; i++)
            assert_int_equal(event->content.bytes[i], (uint8_t)(i * 7 + i / 256 + (size_t)n));
        free(event);
    }
    assert_null(user->messages.first);
}

TEST(peers_exchange_audio_and_messages_directly_or_by_relay)
{
    for (int is_walled = 0; is_walled < 2; is_walled++) {
        meet(is_walled);
        assert_true(hear_each_other());
        send_messages(alice, 0, 20, false);
        internet_run(net, 0.1);
        assert_messages(bob, 0, 20);

        net->loss = 0.15;
        send_messages(bob, 0, 300, true);
        internet_run(net, 300);
        assert_messages(alice, 0, 300);
        assert_diary(alice, "");
        internet_destroy(net);
    }
}

TEST(without_a_relay_the_timeout_says_why_and_a_later_way_is_found)
{
    begin(true, 0);
    server_set_relay(net->server, false);
    internet_run(net, 30);
    assert_diary(alice,
                 "in;joined;problem cannot reach user bob of group band: no UDP gets through, "
                 "as with a firewall or a symmetric NAT, and the server offers no "
                 "relay;timeout bob;");
    bob->is_walled = false;
    internet_run(net, 2.1);
    assert_diary(alice, "meets bob;");
    internet_destroy(net);
}

TEST(the_relay_steps_in_while_the_direct_way_is_down)
{
    meet(false);
    bob->is_walled = true;
    internet_run(net, 3.5);
    assert_true(hear_each_other());
    bob->is_walled = false;
    internet_run(net, 2.5);
    internet_stop_server(net);
    assert_true(hear_each_other());
    assert_diary(alice, LOST_SERVER "closed; trying again;out;");
    internet_destroy(net);
}

TEST(a_server_may_stay_away_for_an_hour)
{
    for (int is_walled = 0; is_walled < 2; is_walled++) {
        meet(is_walled);
        internet_stop_server(net);
        send_messages(alice, 0, 3, true);
        internet_run(net, 3600);
        assert_int_equal(hear_each_other(), !is_walled);

        internet_start_server(net, 100);
        struct user *carol = internet_add_user(net, "carol", NULL); /* takes alice's old id */
        for (int i = 0; i < 500; i++) assert_true(hear_each_other() || (is_walled && i < 80));
        send_messages(alice, 3, 3, true);
        internet_run(net, 1);
        assert_messages(bob, 0, 6);
        assert_messages(carol, 3, 3);
        assert_diary(alice, LOST_SERVER "closed; trying again;out;in;joined;meets carol;");
        internet_destroy(net);
    }
}

TEST(a_broken_connection_does_not_concern_the_peers)
{
    meet(false);
    user_break_connection(bob);
    for (int i = 0; i < 100; i++) assert_true(hear_each_other());
    assert_diary(alice, "");
    assert_diary(bob, LOST_SERVER "broke; trying again;out;in;joined;");
    internet_destroy(net);
}

TEST(one_who_died_while_the_server_was_away_is_lost_once_it_is_back)
{
    meet(false);
    internet_stop_server(net);
    user_kill(bob);
    internet_run(net, 60);
    internet_start_server(net, 100);
    internet_run(net, 20);
    assert_diary(alice, LOST_SERVER "closed; trying again;out;in;joined;loses bob;");
    internet_destroy(net);
}

TEST(a_restarted_user_gets_the_name_and_the_streams_back)
{
    for (int way = 0; way < 4; way++) {
        const bool has_lost_power = way & 1, is_walled = way & 2;
        check_case("way %d", way);
        meet(is_walled);
        send_messages(bob, 0, 3, true);
        internet_run(net, 1.1);
        bob->is_cut_off = has_lost_power;
        user_kill(bob);
        bob = internet_add_user(net, "bob", "b");
        bob->is_walled = is_walled;
        internet_run(net, 0.2 + 1.5 * has_lost_power + 2 * is_walled);
        assert_true(hear_each_other());
        assert_diary(alice,
                     is_walled ? "loses bob by relay;meets bob by relay;" : "loses bob;meets bob;");
        send_messages(bob, 3, 3, true);
        internet_run(net, 0.5);
        assert_messages(alice, 0, 6);
        internet_destroy(net);
    }
}

TEST(a_name_is_not_taken_from_the_living_nor_without_its_password)
{
    meet(false);
    struct user *twin = internet_add_user(net, "bob", "b");
    internet_run(net, 3);
    bob->is_cut_off = true;
    struct user *stranger = internet_add_user(net, "bob", NULL);
    internet_run(net, 3);
    static const char REFUSED[] = "in;problem cannot join group band as bob: someone in the group "
                                  "has that user name;refused;";
    assert_diary(twin, REFUSED);
    assert_diary(stranger, REFUSED);
    assert_diary(alice, "");
    assert_diary(bob, "");
    internet_destroy(net);
}

TEST(streams_follow_a_nat_that_rebinds)
{
    for (int is_walled = 0; is_walled < 2; is_walled++) {
        meet(is_walled);
        bob->site.address.port = 40000;
        internet_run(net, 3);
        assert_true(hear_each_other());
        assert_diary(bob,
                     LOST_SERVER "our public address has changed; trying again;out;in;joined;");
        assert_diary(alice, "");
        internet_destroy(net);
    }
}

TEST(leaving_is_noticed_at_once_and_a_join_may_be_taken_back)
{
    meet(false);
    const struct client_command leave = {CLIENT_LEAVE, .group = "band"};
    const struct client_command join = {CLIENT_JOIN, .group = "band", "bob", "secret", "b"};
    user_command(bob, leave);
    internet_run(net, 0.03);
    assert_diary(alice, "loses bob;");
    user_command(bob, join);
    internet_run(net, 0.005);
    user_command(bob, leave);
    user_command(bob, join);
    internet_run(net, 1);
    assert_diary(bob, "left;left;joined;meets alice;");
    assert_true(hear_each_other());
    internet_destroy(net);
}

TEST(messages_and_wrappers_from_elsewhere_are_not_the_peers)
{
    meet(true);
    uint8_t bytes[256];
    const struct peer_packet message = {
        PEER_MESSAGE, true, 0, 1,
        .fragment = {.count = 1, .total_bytes = 1, .part = {0, 1, (const uint8_t *)"x"}}};
    const struct address elsewhere = internet_address(66, 9000);
    const struct relay_packet wrapper = {true, bob->site.address,
                                         .size = peer_packet_write(&message, bytes, sizeof bytes)};
    internet_send(net, &elsewhere, &alice->site.address, bytes, wrapper.size);
    const size_t size = relay_packet_write(&wrapper, bytes, bytes, sizeof bytes);
    internet_send(net, &elsewhere, &alice->site.address, bytes, size);
    internet_run(net, 0.1);
    assert_null(alice->messages.first);

    internet_send(net, &net->site.address, &alice->site.address, bytes, size);
    internet_run(net, 0.1);
    assert_non_null(alice->messages.first);
    internet_destroy(net);
}

RUN_TESTS(cmocka_unit_test(peers_exchange_audio_and_messages_directly_or_by_relay),
          cmocka_unit_test(without_a_relay_the_timeout_says_why_and_a_later_way_is_found),
          cmocka_unit_test(the_relay_steps_in_while_the_direct_way_is_down),
          cmocka_unit_test(a_server_may_stay_away_for_an_hour),
          cmocka_unit_test(a_broken_connection_does_not_concern_the_peers),
          cmocka_unit_test(one_who_died_while_the_server_was_away_is_lost_once_it_is_back),
          cmocka_unit_test(a_restarted_user_gets_the_name_and_the_streams_back),
          cmocka_unit_test(a_name_is_not_taken_from_the_living_nor_without_its_password),
          cmocka_unit_test(streams_follow_a_nat_that_rebinds),
          cmocka_unit_test(leaving_is_noticed_at_once_and_a_join_may_be_taken_back),
          cmocka_unit_test(messages_and_wrappers_from_elsewhere_are_not_the_peers))
