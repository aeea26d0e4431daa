#include "time/auto_latency.h"

#include "support/check.h"

static const double BLOCK = 0.001;

static double now;

static void feed(struct auto_latency *latency, double lateness, double seconds)
{
    for (int i = 0; i < seconds / BLOCK; i++)
        auto_latency_feed(latency, lateness, BLOCK, now += BLOCK);
}

static struct auto_latency settled(void)
{
    struct auto_latency latency = {0};
    auto_latency_restart(&latency, 0.005, 0, 1);
    feed(&latency, 0.002, 10);
    assert_near(latency.seconds, 0.0031, 1e-6);
    return latency;
}

static void drain(struct auto_latency *latency, int blocks)
{
    for (int i = blocks; i > 0; i--) auto_latency_feed(latency, i * BLOCK, BLOCK, now);
    feed(latency, 0.002, 1);
}

static void stall(struct auto_latency *latency, int blocks)
{
    now += blocks * BLOCK;
    drain(latency, blocks);
}

TEST(it_grows_at_once_holds_and_shrinks_by_less_than_seven_cents)
{
    struct auto_latency latency = settled();
    assert_true(auto_latency_feed(&latency, 0.05, BLOCK, now));
    feed(&latency, 0.002, 7);
    assert_near(latency.seconds, 0.055, 1e-6);
    for (int second = 0; second < 25; second++) {
        const double before = latency.seconds;
        feed(&latency, 0.002, 1);
        assert_between(before - latency.seconds, 0, 0.00405);
    }
    assert_near(latency.seconds, 0.0031, 1e-6);
}

TEST(one_stall_is_an_accident_and_two_are_a_habit)
{
    struct auto_latency latency = settled();
    stall(&latency, 300);
    assert_near(latency.seconds, 0.0031, 1e-6);
    stall(&latency, 300);
    assert_near(latency.seconds, 0.33, 1e-6);
    stall(&latency, 3000);
    assert_near(latency.seconds, 0.33, 1e-6);
}

TEST(a_fresh_block_may_overtake_the_backlog)
{
    struct auto_latency latency = settled();
    now += 0.3;
    feed(&latency, 0.301, BLOCK);
    feed(&latency, 0.001, BLOCK);
    drain(&latency, 300);
    assert_near(latency.seconds, 0.0031, 1e-6);
}

TEST(sudden_wild_jitter_is_not_taken_for_one_endless_stall)
{
    struct auto_latency latency = settled();
    for (int i = 0; i < 1000; i++) feed(&latency, i % 20 * 0.01 * (i % 2) + 0.15 * (i == 0), BLOCK);
    assert_near(latency.seconds, 0.209, 1e-6);
}

TEST(what_proves_to_be_a_longer_path_is_given_back)
{
    struct auto_latency latency = settled();
    feed(&latency, 0.062, 0.1);
    auto_latency_shift(&latency, 0.06);
    assert_near(latency.seconds, 0.0082, 1e-6);
}

TEST(a_stall_every_four_minutes_stays_covered)
{
    struct auto_latency latency = settled();
    for (int n = 0; n < 5; n++) {
        assert_near(latency.seconds, n < 2 ? 0.0031 : 0.165, 1e-6);
        stall(&latency, 150);
        feed(&latency, 0.002, 240);
    }
}

TEST(a_rest_between_notes_is_no_stall)
{
    struct auto_latency latency = {0};
    auto_latency_restart(&latency, 0.005, 0, 0.04);
    auto_latency_resume(&latency, now += 0.5);
    drain(&latency, 30);
    assert_near(latency.seconds, 0.033, 1e-6);
}

RUN_TESTS(cmocka_unit_test(a_stall_every_four_minutes_stays_covered),
          cmocka_unit_test(a_rest_between_notes_is_no_stall),
          cmocka_unit_test(it_grows_at_once_holds_and_shrinks_by_less_than_seven_cents),
          cmocka_unit_test(one_stall_is_an_accident_and_two_are_a_habit),
          cmocka_unit_test(a_fresh_block_may_overtake_the_backlog),
          cmocka_unit_test(sudden_wild_jitter_is_not_taken_for_one_endless_stall),
          cmocka_unit_test(what_proves_to_be_a_longer_path_is_given_back))
