#define _GNU_SOURCE
#include "node/socket_failures.h"

#include "os/udp.h"
#include "unit/os/plain.h"

#include <errno.h>

static void note(struct socket_failures *failures, int port, int error, double now)
{
    const struct address address = plain_address("127.0.0.1", port);
    socket_failures_note(failures, &address, error, now);
}

static int count_reports(struct socket_failures *failures)
{
    int count = 0;
    while (socket_failures_take(failures, &(struct problem){""})) count++;
    return count;
}

static void an_address_is_reported_once_until_it_has_worked(void **state)
{
    (void)state;
    struct socket_failures failures = {0};
    for (int outage = 0; outage < 3; outage++) {
        for (int i = 0; i < 100; i++) note(&failures, 9000, ENETUNREACH, i * 10);
        note(&failures, 9001, 0, 1000);
        note(&failures, 9000, ENETUNREACH, 1000);
        struct problem problem;
        assert_true(socket_failures_take(&failures, &problem));
        assert_string_equal(problem.text,
                            "cannot send to 127.0.0.1 port 9000: no route leads there; check the "
                            "address and the cable; multicast may need 'interface'");
        assert_int_equal(count_reports(&failures), 0);
        note(&failures, 9000, 0, 1000);
    }
}

static void a_crowd_is_reported_in_turn_up_to_the_limit(void **state)
{
    (void)state;
    struct socket_failures failures = {0};
    int reports = 0;
    for (int round = 0; round < 100; round++) {
        for (int port = 1; port <= 2 * ADDRESS_TABLE_SLOTS; port++)
            note(&failures, port, EPERM, round);
        reports += count_reports(&failures);
    }
    assert_int_equal(reports, ADDRESS_TABLE_SLOTS);

    note(&failures, 9000, EPERM, 200); /* the crowd has long been given up */
    assert_int_equal(count_reports(&failures), 1);
    note(&failures, 9001, EPERM, 200);
    socket_failures_clear(&failures);
    assert_int_equal(count_reports(&failures), 0);
}

static void full_buffers_are_reported_once_if_that_goes_on(void **state)
{
    (void)state;
    struct socket_failures failures = {0};
    struct problem problem;
    for (int i = 0; i < 20; i++) { /* now and then */
        note(&failures, 9000, UDP_CONGESTED, 5 * i);
        socket_failures_note_receiving(&failures, 9001, UDP_OVERFLOWED, 5 * i);
    }
    assert_int_equal(count_reports(&failures), 0);
    for (int i = 0; i < 100; i++) {
        note(&failures, 9000 + i % 2, i % 3 ? 0 : UDP_CONGESTED, 100 + 0.1 * i);
        socket_failures_note_receiving(&failures, 9001, i % 3 ? 0 : UDP_OVERFLOWED, 100 + 0.1 * i);
    }
    for (int i = 0; i < 2; i++) {
        assert_true(socket_failures_take(&failures, &problem));
        assert_contains(problem.text, i ? "rmem_max" : "wmem_max");
    }
    assert_int_equal(count_reports(&failures), 0);
}

static void an_absent_host_is_not_reported_anew_between_refusals(void **state)
{
    (void)state;
    struct socket_failures failures = {0};
    for (int second = 0; second < 100; second++)
        note(&failures, 9000, second % 25 < 20 ? UDP_HOST_ABSENT : 0, second);
    assert_int_equal(count_reports(&failures), 1);
    note(&failures, 9000, 0, 120);
    note(&failures, 9000, UDP_HOST_ABSENT, 121);
    assert_int_equal(count_reports(&failures), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_address_is_reported_once_until_it_has_worked),
        cmocka_unit_test(a_crowd_is_reported_in_turn_up_to_the_limit),
        cmocka_unit_test(full_buffers_are_reported_once_if_that_goes_on),
        cmocka_unit_test(an_absent_host_is_not_reported_anew_between_refusals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
