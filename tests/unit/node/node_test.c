#define _GNU_SOURCE
#include "node/node.h"

#include "unit/node/fake.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

enum { MAX_FLOOD_PACKETS = 20000000 };

struct flood {
    pthread_t thread;
    int plain;
    union plain_name to;
    useconds_t pause_us;
    atomic_bool is_over;
};

static void *pour(void *argument)
{
    struct flood *flood = argument;
    uint8_t packet[MAX_PACKET_BYTES];
    const size_t size = fake_packet(packet);
    for (int i = 0; i < MAX_FLOOD_PACKETS && !flood->is_over; i++) {
        sendto(flood->plain, packet, size, 0, &flood->to.any, sizeof flood->to);
        if (flood->pause_us) usleep(flood->pause_us);
    }
    return NULL;
}

static void flood_begin(struct flood *flood, int port, useconds_t pause_us)
{
    *flood = (struct flood){.plain = plain_open("127.0.0.1", 0),
                            .to = plain_name("127.0.0.1", port),
                            .pause_us = pause_us};
    assert_int_equal(pthread_create(&flood->thread, NULL, pour, flood), 0);
}

static void flood_end(struct flood *flood)
{
    flood->is_over = true;
    pthread_join(flood->thread, NULL);
    close(flood->plain);
}

/* Below the range from which the system hands out free ports, so that it stays free. */
static int unused_port(void)
{
    for (int port = 20000 + getpid() % 5000 * 2; port < 32000; port++) {
        struct node *node = node_open(port, &(struct problem){""});
        node_close(node);
        if (node) return port;
    }
    fail();
    return 0;
}

static void packets_reach_their_local_endpoint_and_answers_return(void **state)
{
    (void)state;
    plain_need_ipv6();
    struct fake fake = FAKE(.answers = true);
    struct node *node = fake_open(&fake);
    const char *hosts[][2] = {
        {"127.0.0.1", "127.0.0.1"}, {"127.0.0.1", "127.0.0.2"}, {"::1", "::1"}};
    for (int i = 0; i < 3; i++) {
        const int plain = plain_open(hosts[i][0], 0);
        plain_send(plain, hosts[i][1], node_port(node), "junk", 4);
        fake_greet(plain, hosts[i][1], node_port(node));
        const struct datagram *answer = plain_expect(plain);
        assert_string_equal(answer->host, hosts[i][1]);
        assert_int_equal(answer->port, node_port(node));
        assert_int_equal(fake.heard, i + 1);
        assert_int_equal(node_malformed_packets(node), i + 1);
        close(plain);
    }
    fake_close(&fake, node);
}

static void a_port_is_shared_until_its_last_user_closes_it(void **state)
{
    (void)state;
    struct fake first = FAKE();
    struct fake second = FAKE();
    struct node *node = fake_open(&first);
    const int port = node_port(node);
    assert_ptr_equal(node_open(port, &(struct problem){""}), node);
    assert_false(node_attach(node, &second.local_endpoint));
    second.local_endpoint.role = ROLE_SINK;
    assert_true(node_attach(node, &second.local_endpoint));

    fake_close(&first, node);
    assert_int_equal(plain_try_open("127.0.0.1", port), -1);
    fake_close(&second, node);
    close(plain_open("127.0.0.1", port));
}

static void a_port_that_cannot_be_had_is_named(void **state)
{
    (void)state;
    const int port = unused_port();
    const int holder = plain_open("127.0.0.1", port);
    struct problem problem;
    assert_null(node_open(port, &problem));
    char expected[PROBLEM_BYTES];
    snprintf(expected, sizeof expected, "port %d: another program", port);
    assert_contains(problem.text, expected);
    assert_null(node_open(65536, &problem));
    assert_contains(problem.text, "65536");
    assert_null(node_open(-1, &problem));

    close(holder);
    struct node *node = node_open(port, &problem);
    assert_non_null(node);
    node_close(node);
}

static void an_idle_node_sleeps(void **state)
{
    (void)state;
    struct fake fake = FAKE();
    struct node *node = fake_open(&fake);
    assert_soon(fake.services > 0);
    usleep(100000);
    assert_in_range(fake.services, 1, 2);
    fake_close(&fake, node);
}

/* Stalls only lengthen gaps, so the shortest shows what the wait can do. */
static double least_gap_for(double period_seconds)
{
    struct fake fake = FAKE(.period_seconds = period_seconds);
    struct node *node = fake_open(&fake);
    assert_soon(fake.services > 200);
    fake_close(&fake, node);
    return fake.least_gap;
}

static void deadlines_are_finer_than_a_millisecond_and_never_spun_on(void **state)
{
    (void)state;
    assert_in_range((int)(least_gap_for(300e-6) * 1e6), 295, 900);
    assert_in_range((int)(least_gap_for(-1) * 1e6), 19, 900);
}

static void no_wake_up_is_lost(void **state)
{
    (void)state;
    const int plain = plain_open("127.0.0.1", 0);
    struct fake fake = FAKE(.to = plain_address("127.0.0.1", plain_port(plain)));
    struct node *node = fake_open(&fake);
    for (int round = 0; round < 3000; round++) {
        const int count = 1 + round % 3;
        for (int i = 0; i < count; i++) {
            fake.owed++;
            node_wake(node);
        }
        for (int i = 0; i < count; i++) plain_expect(plain);
    }
    fake_close(&fake, node);
    close(plain);
}

static void receive_slowly(struct local_endpoint *local_endpoint, const struct message *message,
                           const struct address *from, struct instant now, struct outbox *outbox)
{
    usleep(100);
    fake_receive(local_endpoint, message, from, now, outbox);
}

static void a_flood_starves_neither_sending_nor_attaching(void **state)
{
    (void)state;
    const int plain = plain_open("127.0.0.1", 0);
    struct fake fake = FAKE(.to = plain_address("127.0.0.1", plain_port(plain)));
    fake.local_endpoint.receive = receive_slowly;
    struct node *node = fake_open(&fake);
    struct flood flood;
    flood_begin(&flood, node_port(node), 0);
    assert_soon(fake.heard > 100);

    int prompt = 0; /* counted in the node's rounds, which no stall of its own can add to */
    for (int i = 0; i < 50; i++) {
        struct fake visitor = FAKE();
        visitor.local_endpoint.id = 2;
        const int before = fake.services;
        node_attach(node, &visitor.local_endpoint);
        node_detach(node, &visitor.local_endpoint);
        prompt += fake.services - before <= 3;
        fake.owed++;
        plain_expect(plain);
    }
    flood_end(&flood);
    fake_close(&fake, node);
    close(plain);
    assert_in_range(prompt, 40, 50);
    assert_true(fake.heard <= 16 * fake.services);
}

struct churner {
    pthread_t thread;
    int port, id, cycles, heard;
};

/* The local endpoint is on the heap, so that a sanitizer sees any touch after node_detach(). */
static void *churn(void *argument)
{
    struct churner *churner = argument;
    for (int i = 0; i < 1000; i++) {
        struct node *node = node_open(churner->port, &(struct problem){""});
        struct fake *fake = node ? malloc(sizeof *fake) : NULL;
        if (!fake) break;
        *fake = (struct fake)FAKE(.answers = true, .period_seconds = 1e-4);
        fake->local_endpoint.id = churner->id;
        churner->cycles += node_attach(node, &fake->local_endpoint);
        if (i % 10 == 0) usleep(500);
        node_detach(node, &fake->local_endpoint);
        churner->heard += fake->heard;
        free(fake);
        node_close(node);
    }
    return NULL;
}

static void check_churn(int thread_count)
{
    const int descriptors = count_descriptors();
    const int port = unused_port();
    struct flood flood;
    flood_begin(&flood, port, 20);
    struct churner churners[3];
    for (int i = 0; i < thread_count; i++) {
        churners[i] = (struct churner){.port = port, .id = i + 1};
        pthread_create(&churners[i].thread, NULL, churn, &churners[i]);
    }
    for (int i = 0; i < thread_count; i++) pthread_join(churners[i].thread, NULL);
    flood_end(&flood);
    for (int i = 0; i < thread_count; i++) assert_int_equal(churners[i].cycles, 1000);
    assert_true(churners[0].heard > 0);
    assert_int_equal(count_descriptors(), descriptors);
    assert_soon(count_our_threads() == 0);
}

static void a_thousand_lives_under_traffic_leave_nothing_behind(void **state)
{
    (void)state;
    check_churn(1);
}

static void instances_on_several_threads_share_a_port(void **state)
{
    (void)state;
    check_churn(3);
}

static void the_traffic_class_marks_packets_of_both_families(void **state)
{
    (void)state;
    plain_need_ipv6();
    struct fake fake = FAKE();
    struct node *node = fake_open(&fake);
    struct problem problem;
    assert_true(node_set_dscp(node, 46, &problem));
    assert_false(node_set_dscp(node, 64, &problem));
    assert_contains(problem.text, "0 to 63");
    for (int is_ipv6 = 0; is_ipv6 < 2; is_ipv6++) {
        const char *host = is_ipv6 ? "::1" : "127.0.0.1";
        const int plain = plain_open(host, 0);
        plain_set(plain, is_ipv6 ? IPPROTO_IPV6 : IPPROTO_IP,
                  is_ipv6 ? IPV6_RECVTCLASS : IP_RECVTOS, 1);
        fake_order(&fake, node, plain_address(host, plain_port(plain)), 1);
        assert_int_equal(plain_expect(plain)->option, 0xb8);
        close(plain);
    }
    fake_close(&fake, node);
}

static void time_and_seeds_come_from_the_system(void **state)
{
    (void)state;
    const double before = node_seconds();
    const struct instant now = node_now();
    assert_true(before <= now.seconds && now.seconds <= node_seconds());
    assert_true(fabs(now.seconds + now.wall_offset - (double)time(NULL)) < 5);

    uint64_t varied_bits = 0;
    const uint64_t first = node_random_seed();
    for (int i = 0; i < 64; i++) varied_bits |= node_random_seed() ^ first;
    assert_true(varied_bits == UINT64_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(packets_reach_their_local_endpoint_and_answers_return),
        cmocka_unit_test(a_port_is_shared_until_its_last_user_closes_it),
        cmocka_unit_test(a_port_that_cannot_be_had_is_named),
        cmocka_unit_test(an_idle_node_sleeps),
        cmocka_unit_test(deadlines_are_finer_than_a_millisecond_and_never_spun_on),
        cmocka_unit_test(no_wake_up_is_lost),
        cmocka_unit_test(a_flood_starves_neither_sending_nor_attaching),
        cmocka_unit_test(a_thousand_lives_under_traffic_leave_nothing_behind),
        cmocka_unit_test(instances_on_several_threads_share_a_port),
        cmocka_unit_test(the_traffic_class_marks_packets_of_both_families),
        cmocka_unit_test(time_and_seeds_come_from_the_system),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
