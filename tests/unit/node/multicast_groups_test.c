/* A node among other hosts: multicast, broadcast, and routes and addresses that come and go. */
#define _GNU_SOURCE
#include "node/lookup.h"
#include "unit/node/fake.h"
#include "unit/os/lab.h"

enum { PORT = 9000 };

static const char *const GROUPS[] = {"239.1.2.3", "ff12::1234"};
static struct problem problem;

static struct address literal(const char *host, int port)
{
    struct address address;
    assert_true(lookup_literal(host, &address));
    address.port = (uint16_t)port;
    return address;
}

/* The node is always on the first host. */
static struct node *open_node(struct fake *fake)
{
    lab_enter(1);
    return fake_open(fake);
}

static bool is_heard(struct fake *fake, struct node *node, int plain, const char *to, int within_ms)
{
    const int before = fake->heard;
    fake_greet(plain, to, node_port(node));
    for (int ms = 0; ms < within_ms && fake->heard == before; ms++) usleep(1000);
    return fake->heard > before;
}

static void one_send_reaches_six_listeners(void **state)
{
    (void)state;
    lab_build("1111111");
    struct fake fake = FAKE();
    struct node *node = open_node(&fake);
    assert_true(node_set_interface(node, "eth1", &problem));
    const char *targets[] = {GROUPS[0], GROUPS[1], "10.1.0.255"};
    for (int t = 0; t < 3; t++) {
        int listeners[6];
        for (int i = 0; i < 6; i++) listeners[i] = lab_open_member(2 + i, GROUPS[t % 2], PORT);
        lab_enter(1);
        assert_true(literal(targets[t], PORT).is_group);
        fake_order(&fake, node, literal(targets[t], PORT), 16);
        for (int i = 0; i < 6; i++) {
            for (int n = 0; n < 16; n++)
                assert_string_equal(plain_expect(listeners[i])->host,
                                    t == 1 ? "fe80::1:1" : "10.1.0.1");
            assert_null(plain_receive(listeners[i], 0));
            close(listeners[i]);
        }
    }
    assert_false(literal("10.2.0.255", PORT).is_group);
    fake_close(&fake, node);
}

static void a_group_is_heard_from_the_first_join_to_the_last_leave(void **state)
{
    (void)state;
    lab_build("11");
    for (int g = 0; g < 2; g++) {
        const int neighbour = lab_open_member(1, GROUPS[g], PORT); /* keeps the host in the group */
        const int far = lab_open_member(2, GROUPS[g], 0);
        struct fake fake = FAKE(.answers = true);
        struct node *node = open_node(&fake);
        const struct address group = literal(GROUPS[g], 0);
        assert_false(is_heard(&fake, node, far, GROUPS[g], SILENCE_MS));

        assert_true(node_join(node, &group, &problem));
        assert_true(node_join(node, &group, &problem));
        node_leave(node, &group);
        assert_true(is_heard(&fake, node, far, GROUPS[g], PATIENCE_MS));
        assert_false(fake.has_via);
        assert_string_equal(plain_expect(far)->host, g ? "fe80::1:1" : "10.1.0.1");

        node_leave(node, &group);
        node_leave(node, &group);
        assert_false(is_heard(&fake, node, far, GROUPS[g], SILENCE_MS));
        fake_close(&fake, node);
        close(neighbour);
        close(far);
    }
}

static void a_broadcast_is_answered_from_a_proper_address(void **state)
{
    (void)state;
    lab_build("11");
    const int far = plain_open("10.1.0.2", 0);
    struct fake fake = FAKE(.answers = true);
    struct node *node = open_node(&fake);
    for (int i = 0; i < 3; i++) {
        const char *to = (const char *[]){"10.1.0.255", "255.255.255.255", "10.1.0.1"}[i];
        assert_true(is_heard(&fake, node, far, to, PATIENCE_MS));
        assert_int_equal(fake.has_via, i == 2);
        assert_string_equal(plain_expect(far)->host, "10.1.0.1");
    }
    fake_close(&fake, node);
    close(far);
}

static void the_chosen_interface_holds_for_sending_and_for_earlier_joins(void **state)
{
    (void)state;
    lab_build("312");
    for (int g = 0; g < 2; g++) {
        const int far[] = {lab_open_member(2, GROUPS[g], PORT),
                           lab_open_member(3, GROUPS[g], PORT)};
        struct fake fake = FAKE();
        struct node *node = open_node(&fake);
        const struct address group = literal(GROUPS[g], PORT);
        assert_true(node_join(node, &group, &problem));
        for (int i = 0; i < 4; i++) {
            const char *interface = (const char *[]){"eth1", "10.2.0.1", "fe80::1:1", "eth2"}[i];
            assert_true(node_set_interface(node, interface, &problem));
            assert_false(node_set_interface(node, "eth9", &problem));
            fake_order(&fake, node, group, 1);
            plain_expect(far[i % 2]);
            assert_true(is_heard(&fake, node, far[i % 2], GROUPS[g], PATIENCE_MS));
            assert_false(is_heard(&fake, node, far[!(i % 2)], GROUPS[g], SILENCE_MS));
            assert_null(plain_receive(far[!(i % 2)], 0));
        }
        assert_contains(problem.text, "eth9");
        assert_true(node_set_interface(node, NULL, &problem));
        for (int i = 0; i < 2; i++) {
            assert_true(is_heard(&fake, node, far[i], GROUPS[g], PATIENCE_MS));
            close(far[i]);
        }
        fake_close(&fake, node);
    }
}

static void multicast_loops_back_and_goes_one_hop_unless_told(void **state)
{
    (void)state;
    lab_build("11");
    for (int g = 0; g < 2; g++) {
        const int near = lab_open_member(1, GROUPS[g], PORT);
        const int far = lab_open_member(2, GROUPS[g], PORT);
        struct fake fake = FAKE();
        struct node *node = open_node(&fake);
        assert_true(node_set_interface(node, "eth1", &problem));
        fake_order(&fake, node, literal(GROUPS[g], PORT), 3);
        for (int i = 0; i < 3; i++) assert_int_equal(plain_expect(far)->option, 1);
        for (int i = 0; i < 3; i++) plain_expect(near);

        assert_true(node_set_ttl(node, 7, &problem));
        assert_false(node_set_ttl(node, 256, &problem));
        fake_order(&fake, node, literal(GROUPS[g], PORT), 1);
        assert_int_equal(plain_expect(far)->option, 7);
        fake_close(&fake, node);
        close(near);
        close(far);
    }
}

static void a_join_extends_to_an_interface_that_comes_later(void **state)
{
    (void)state;
    lab_build("01");
    const int far = lab_open_member(2, GROUPS[0], 0);
    struct fake fake = FAKE();
    struct node *node = open_node(&fake);
    const struct address group = literal(GROUPS[0], 0);
    assert_true(node_join(node, &group, &problem));
    lab_plug(1, 1);
    assert_soon(is_heard(&fake, node, far, GROUPS[0], 1));
    fake_close(&fake, node);
    close(far);
}

/* Each round opens and closes a socket that the port's thread waits on. */
static void a_port_that_is_taken_serves_groups_only(void **state)
{
    (void)state;
    lab_build("11");
    for (int g = 0; g < 2; g++) {
        const int holder = lab_open_member(1, GROUPS[g], PORT);
        plain_set(holder, SOL_SOCKET, SO_REUSEADDR, 1);
        const int far = lab_open_member(2, GROUPS[g], 0);
        lab_enter(1);
        struct node *node = node_open_for_groups(PORT, &problem);
        assert_non_null(node);
        assert_null(node_open(PORT, &problem));
        struct fake fake = FAKE(.answers = true);
        assert_true(node_attach(node, &fake.local_endpoint));
        const struct address group = literal(GROUPS[g], 0);
        for (int round = 0; round < 20; round++) {
            assert_true(node_join(node, &group, &problem));
            assert_true(is_heard(&fake, node, far, GROUPS[g], PATIENCE_MS));
            assert_int_equal(plain_expect(far)->port, node_unicast_port(node));
            if (g == 0 && round == 0)
                assert_false(is_heard(&fake, node, far, "10.1.0.1", SILENCE_MS));
            node_leave(node, &group);
            plain_expect(holder);
        }
        fake_close(&fake, node);
        close(holder);
        close(far);
    }
}

static void what_cannot_be_joined_is_named(void **state)
{
    (void)state;
    lab_build("1");
    struct node *node = node_open(0, &problem);
    struct address group = literal("10.1.0.2", 0);
    assert_false(node_join(node, &group, &problem));
    assert_contains(problem.text, "10.1.0.2: it is not a multicast address");
    group = literal("239.0.0.0", 0);
    assert_true(node_set_interface(node, "eth1", &problem));
    while (group.ip[15] < 100 && node_join(node, &group, &problem)) group.ip[15]++;
    assert_contains(problem.text, "239.0.0.16: this port is in as many groups");
    node_close(node);
}

static void a_missing_route_is_reported_once_an_outage(void **state)
{
    (void)state;
    lab_build("11");
    const int far = plain_open("10.1.0.2", PORT);
    struct fake fake = FAKE();
    struct node *node = open_node(&fake);
    for (int outage = 0; outage < 2; outage++) {
        lab_run(1, "ip address del 10.1.0.1/24 dev eth1");
        for (int i = 0; i < 3; i++) fake_order(&fake, node, literal("10.1.0.2", PORT), 5);
        assert_true(node_take_problem(node, &problem));
        assert_contains(problem.text, "10.1.0.2 port 9000: no route");
        lab_run(1, "ip address add 10.1.0.1/24 dev eth1");
        fake_order(&fake, node, literal("10.1.0.2", PORT), 1);
        plain_expect(far);
        assert_false(node_take_problem(node, &problem));
    }
    fake_close(&fake, node);
    close(far);
}

static void packets_leave_from_another_address_when_theirs_has_gone(void **state)
{
    (void)state;
    lab_build("11");
    struct fake fake = FAKE();
    struct node *node = open_node(&fake);
    const char *cases[][4] = {{"0.0.0.0", "10.1.0.2", "10.1.0.99", "10.1.0.1"},
                              {"::", "fe80::1:2%eth1", "fe80::99", "fe80::1:1"}};
    for (int i = 0; i < 2; i++) {
        lab_enter(2);
        const int far = plain_open(cases[i][0], PORT);
        lab_run(1, "ip address add %s/%s dev eth1", cases[i][2], i ? "64 nodad" : "24");
        struct address to = literal(cases[i][1], PORT);
        const struct address via = literal(cases[i][2], 0);
        memcpy(to.via, via.ip, IP_BYTES);
        fake_order(&fake, node, to, 3);
        for (int n = 0; n < 3; n++) assert_string_equal(plain_expect(far)->host, cases[i][2]);
        lab_run(1, "ip address del %s/%d dev eth1", cases[i][2], i ? 64 : 24);
        fake_order(&fake, node, to, 3);
        for (int n = 0; n < 3; n++) assert_string_equal(plain_expect(far)->host, cases[i][3]);
        close(far);
    }
    assert_false(node_take_problem(node, &problem));
    fake_close(&fake, node);
}

static void where_ipv6_is_off_its_loopback_still_arrives(void **state)
{
    (void)state;
    lab_build("0");
    assert_true(write_file("/proc/sys/net/ipv6/conf/all/disable_ipv6", "1"));
    struct fake fake = FAKE();
    struct node *node = open_node(&fake);
    fake_order(&fake, node, literal("::1", node_port(node)), 1);
    assert_soon(fake.heard == 1);
    fake_close(&fake, node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_send_reaches_six_listeners),
        cmocka_unit_test(a_group_is_heard_from_the_first_join_to_the_last_leave),
        cmocka_unit_test(a_broadcast_is_answered_from_a_proper_address),
        cmocka_unit_test(the_chosen_interface_holds_for_sending_and_for_earlier_joins),
        cmocka_unit_test(multicast_loops_back_and_goes_one_hop_unless_told),
        cmocka_unit_test(a_join_extends_to_an_interface_that_comes_later),
        cmocka_unit_test(a_port_that_is_taken_serves_groups_only),
        cmocka_unit_test(what_cannot_be_joined_is_named),
        cmocka_unit_test(a_missing_route_is_reported_once_an_outage),
        cmocka_unit_test(packets_leave_from_another_address_when_theirs_has_gone),
        cmocka_unit_test(where_ipv6_is_off_its_loopback_still_arrives),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
