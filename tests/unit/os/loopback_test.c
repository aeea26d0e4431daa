/* What os/ promises on every system, asked through its own headers only. */
#include "os/clock.h"
#include "os/entropy.h"
#include "os/error.h"
#include "os/lock.h"
#include "os/poller.h"
#include "os/resolve.h"
#include "os/thread.h"
#include "os/udp.h"
#include "support/check.h"

#include <math.h>
#include <time.h>

enum { PATIENCE_SECONDS = 20, TURNS = 2000 };

static struct address at(const char *host, int port)
{
    struct address address;
    assert_true(resolve_numeric(host, &address));
    address.port = (uint16_t)port;
    return address;
}

static struct udp *open_udp(void)
{
    struct udp *udp = NULL;
    assert_int_equal(udp_open(0, UDP_EXCLUSIVE, &udp), 0);
    return udp;
}

static void send_to(struct udp *udp, struct address to, uint8_t *bytes, size_t size)
{
    int error = -1;
    udp_send(udp, &(struct packet){to, size, bytes}, 1, &error);
    assert_int_equal(error, 0);
}

static struct udp_arrival expect_arrival(struct udp *udp)
{
    struct udp_arrival arrival = {0};
    for (int waits = 0; !udp_next(udp, &arrival);) {
        if (udp_receive(udp)) continue;
        assert_true(waits++ < PATIENCE_SECONDS);
        udp_wait(udp, 1);
    }
    return arrival;
}

static void check_round_trip(const char *host)
{
    static uint8_t bytes[MAX_PACKET_BYTES];
    for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = (uint8_t)(i * 7);
    struct udp *asker = open_udp(), *answerer = open_udp();
    const struct address to = at(host, udp_port(answerer)), from = at(host, udp_port(asker));
    for (size_t size = 1; size <= sizeof bytes; size *= 4) send_to(asker, to, bytes, size);
    for (size_t size = 1; size <= sizeof bytes; size *= 4) {
        const struct udp_arrival got = expect_arrival(answerer);
        assert_int_equal(got.packet.size, size);
        assert_memory_equal(got.packet.bytes, bytes, size);
        assert_true(address_equal(&got.packet.address, &from));
        assert_memory_equal(got.packet.address.via, to.ip, IP_BYTES);
        assert_int_not_equal(got.interface, 0);

        send_to(answerer, got.packet.address, bytes, 3);
        const struct packet answer = expect_arrival(asker).packet;
        assert_int_equal(answer.size, 3);
        assert_true(address_equal(&answer.address, &to));
    }
    udp_close(asker);
    udp_close(answerer);
}

TEST(datagrams_go_there_and_back_on_ipv4)
{
    check_round_trip("127.0.0.1");
}

TEST(datagrams_go_there_and_back_on_ipv6)
{
    if (!resolve_has_ipv6_loopback()) skip();
    check_round_trip("::1");
}

TEST(a_port_is_shared_only_if_both_ask_for_it)
{
    struct udp *first = open_udp(), *second = NULL;
    const int port = udp_port(first);
    assert_string_equal(error_text(udp_open(port, UDP_EXCLUSIVE, &second)),
                        "another program is using it");
    udp_close(first);
    assert_int_equal(udp_open(port, UDP_SHARED, &first), 0);
    assert_int_equal(udp_open(port, UDP_SHARED, &second), 0);
    udp_close(first);
    udp_close(second);
}

TEST(neither_icmp_nor_spent_wake_ups_cut_a_wait_short)
{
    struct udp *udp = open_udp(), *gone = open_udp();
    const struct address nobody = at("127.0.0.1", udp_port(gone));
    udp_close(gone);
    for (int i = 0; i < 10; i++) send_to(udp, nobody, (uint8_t[]){1}, 1);
    for (int i = 0; i < 1000; i++) udp_wake(udp);
    udp_wait(udp, INFINITY);
    const double start = clock_seconds();
    udp_wait(udp, 0.05);
    assert_between(clock_seconds() - start, 0.045, PATIENCE_SECONDS);
    assert_false(udp_receive(udp));
    udp_close(udp);
}

TEST(the_loopback_interface_takes_the_settings_for_multicast)
{
    struct interfaces *all = interfaces_scan();
    const struct interface *loopback = interfaces_find(all, "127.0.0.1");
    assert_non_null(loopback);
    assert_true(loopback->is_loopback && loopback->can_multicast);
    assert_int_equal(interfaces_find(all, loopback->name)->index, loopback->index);
    const struct address inside = at("127.9.9.9", 0), outside = at("126.0.0.1", 0);
    assert_true(interface_reaches(loopback, &inside));
    assert_false(interface_reaches(loopback, &outside));

    struct udp *udp = open_udp();
    if (!getenv("UNDER_QEMU")) /* which does not pass this option on */
        assert_int_equal(udp_set_multicast_interface(udp, loopback), 0);
    assert_int_equal(udp_set_multicast_hops(udp, 0), 0);
    assert_int_equal(udp_set_dscp(udp, 46), 0);
    udp_close(udp);
    free(all);
}

static void await(struct tcp *tcp, bool wants_to_write)
{
    struct poller *poller = NULL;
    assert_int_equal(poller_open(2, &poller), 0);
    struct poller_entry entries[] = {{.tcp = NULL}, {.tcp = tcp, .wants_to_write = wants_to_write}};
    poller_wait(poller, entries, 2, PATIENCE_SECONDS);
    assert_false(entries[0].is_readable || entries[0].is_writable);
    assert_true(wants_to_write ? entries[1].is_writable : entries[1].is_readable);
    poller_close(poller);
}

TEST(a_connection_is_made_used_ended_and_refused)
{
    struct tcp *listener = NULL, *caller = NULL, *callee = NULL;
    assert_int_equal(tcp_listen(0, &listener), 0);
    assert_int_equal(tcp_accept(listener, &callee), TCP_LATER);
    const struct address to = at("127.0.0.1", tcp_local_address(listener).port);
    assert_string_equal(error_text(tcp_listen(to.port, &callee)), "another program is using it");
    assert_int_equal(tcp_connect(&to, &caller), 0);
    await(listener, false);
    assert_int_equal(tcp_accept(listener, &callee), 0);
    const struct address local = tcp_local_address(caller), remote = tcp_remote_address(callee);
    assert_true(address_equal(&local, &remote));

    char text[8] = "";
    size_t size = 0;
    assert_int_equal(tcp_read(callee, text, sizeof text, &size), TCP_LATER);
    await(caller, true);
    assert_int_equal(tcp_write(caller, "hello", 5, &size), 0);
    await(callee, false);
    assert_int_equal(tcp_read(callee, text, sizeof text, &size), 0);
    assert_string_equal(text, "hello");
    tcp_close(caller);
    await(callee, false);
    assert_int_equal(tcp_read(callee, text, sizeof text, &size), TCP_ENDED);
    tcp_close(callee);
    tcp_close(listener);

    int error = tcp_connect(&to, &caller);
    if (!error) {
        await(caller, true);
        error = tcp_write(caller, "hello", 5, &size);
        tcp_close(caller);
    }
    assert_string_equal(tcp_error_text(error), "nothing listens on that TCP port");
}

static void count_under_lock(void *argument)
{
    volatile int *count = argument;
    for (int i = 0; i < TURNS; i++) {
        lock_acquire(lock_of_process());
        const int before = *count;
        if (i % 100 == 0) clock_sleep(1e-4);
        *count = before + 1;
        lock_release(lock_of_process());
    }
}

TEST(a_lock_lets_in_one_thread_at_a_time)
{
    int count = 0;
    struct thread *other = NULL;
    const struct thread_config plan = {"counter", THREAD_URGENT, count_under_lock, &count};
    assert_int_equal(thread_start(plan, &other), 0);
    count_under_lock(&count);
    thread_join(other);
    assert_int_equal(count, 2 * TURNS);
}

TEST(the_wall_clock_is_the_c_librarys_and_seeds_differ)
{
    assert_near(clock_seconds() + clock_wall_offset(), time(NULL), 3);
    assert_int_not_equal(entropy_seed(), entropy_seed());
}

RUN_TESTS(cmocka_unit_test(datagrams_go_there_and_back_on_ipv4),
          cmocka_unit_test(datagrams_go_there_and_back_on_ipv6),
          cmocka_unit_test(a_port_is_shared_only_if_both_ask_for_it),
          cmocka_unit_test(neither_icmp_nor_spent_wake_ups_cut_a_wait_short),
          cmocka_unit_test(the_loopback_interface_takes_the_settings_for_multicast),
          cmocka_unit_test(a_connection_is_made_used_ended_and_refused),
          cmocka_unit_test(a_lock_lets_in_one_thread_at_a_time),
          cmocka_unit_test(the_wall_clock_is_the_c_librarys_and_seeds_differ))
