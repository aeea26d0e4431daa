#include "time/arrival_estimator.h"

#include "unit/time/dice.h"

static void feed(struct arrival_estimator *arrival, int from_ms, int to_ms, double delay)
{
    for (int ms = from_ms; ms < to_ms; ms++)
        arrival_estimator_feed(arrival, ms / 1e3, ms / 1e3 + delay, 0.02, 0.05);
}

static struct arrival_estimator settled(void)
{
    struct arrival_estimator arrival;
    arrival_estimator_init(&arrival);
    arrival_estimator_begin(&arrival, (struct line){0, 5, 1});
    feed(&arrival, 0, 2000, 5);
    return arrival;
}

TEST(it_steps_back_once_all_packets_have_been_too_late_for_the_hold)
{
    struct arrival_estimator arrival = settled();
    feed(&arrival, 2000, 2049, 5.03);
    assert_near(line_at(arrival.min_delay.dll.line, 2), 7, 1e-9);
    feed(&arrival, 2049, 2052, 5.03);
    assert_near(line_at(arrival.min_delay.dll.line, 2), 7.03, 1e-9);
}

TEST(a_leap_ahead_is_believed_the_second_time_in_a_row)
{
    struct arrival_estimator arrival = settled();
    assert_false(arrival_estimator_is_plausible(&arrival, 60, 7));
    assert_true(arrival_estimator_is_plausible(&arrival, 2, 7));
    assert_false(arrival_estimator_is_plausible(&arrival, 60, 7));
    assert_false(arrival_estimator_is_plausible(&arrival, 900, 7));
    assert_true(arrival_estimator_is_plausible(&arrival, 900.001, 7.001));
}

/* Uniform lateness up to J has a mean of J / 2 and a mean deviation of J / 4. */
TEST(jitter_covers_the_usual_lateness_and_ignores_a_stray)
{
    struct arrival_estimator arrival = settled();
    for (int i = 0; i < 2000; i++) arrival_estimator_learn_jitter(&arrival, uniform(0, 0.008));
    arrival_estimator_learn_jitter(&arrival, 3);
    assert_near(arrival_estimator_jitter_seconds(&arrival), 0.004 + 2.5 * 0.002, 6e-4);
}

TEST(a_rate_that_is_told_late_is_not_counted_twice)
{
    struct arrival_estimator arrival = settled();
    for (int ms = 2000; ms < 20000; ms++) {
        arrival_estimator_take_reported_slope(&arrival, ms < 12000 ? 1 - 150e-6 : 1);
        feed(&arrival, ms, ms + 1, 5);
    }
    assert_near(arrival.min_delay.dll.line.slope, 1, 20e-6);
}

RUN_TESTS(cmocka_unit_test(it_steps_back_once_all_packets_have_been_too_late_for_the_hold),
          cmocka_unit_test(a_leap_ahead_is_believed_the_second_time_in_a_row),
          cmocka_unit_test(jitter_covers_the_usual_lateness_and_ignores_a_stray),
          cmocka_unit_test(a_rate_that_is_told_late_is_not_counted_twice))
