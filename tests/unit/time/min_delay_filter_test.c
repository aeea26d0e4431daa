#include "time/min_delay_filter.h"

#include "unit/time/dice.h"

static const struct line TRUTH = {0, 500, 1 - 80e-6};

/* An event each millisecond, late by a constant and by chance. */
static void feed(struct min_delay_filter *min_delay, double from, double to, double late,
                 double jitter)
{
    for (int ms = (int)(1e3 * from); ms < 1e3 * to; ms++)
        min_delay_filter_feed(min_delay, ms / 1e3,
                              line_at(TRUTH, ms / 1e3) + late + uniform(0, jitter));
}

static double error_at(const struct min_delay_filter *min_delay, double x)
{
    return line_at(min_delay->dll.line, x) - line_at(TRUTH, x);
}

static struct min_delay_filter settled(void)
{
    struct min_delay_filter min_delay = {.bandwidth_hz = DEFAULT_DLL_BANDWIDTH_HZ,
                                         .step_windows = 4};
    min_delay_filter_begin(&min_delay, (struct line){0, TRUTH.y + 0.004, 1});
    feed(&min_delay, 0, 20, 0, 0.005);
    return min_delay;
}

TEST(it_lies_under_the_cloud)
{
    const struct min_delay_filter min_delay = settled();
    assert_between(error_at(&min_delay, 20), 0, 2 * 0.005 / 250);
    assert_near(min_delay.dll.line.slope, TRUTH.slope, 2e-6);
    assert_near(min_delay.rate.spread, 0.005, 2e-4);
}

TEST(a_passing_queue_leaves_no_trace)
{
    struct min_delay_filter min_delay = settled();
    feed(&min_delay, 20, 20.7, 0.05, 0.005);
    assert_near(error_at(&min_delay, 20.7), 0, 5e-5);
    feed(&min_delay, 20.7, 22, 0, 0.005);
    assert_near(error_at(&min_delay, 22), 0, 5e-5);
}

TEST(a_draining_backlog_leaves_no_trace)
{
    struct min_delay_filter min_delay = settled();
    for (int ms = 0; ms < 3000; ms++) {
        min_delay_filter_feed(&min_delay, 20 + ms / 1e3, line_at(TRUTH, 23) + 1e-5 * ms);
        assert_near(error_at(&min_delay, 23), 0, 5e-5);
    }
}

TEST(it_steps_forward_at_once_and_back_with_patience)
{
    struct min_delay_filter min_delay = settled();
    feed(&min_delay, 20, 21.3, 0.05, 0.005);
    assert_near(error_at(&min_delay, 21.3), 0.05, 1e-4);
    feed(&min_delay, 21.3, 21.302, -0.02, 0);
    assert_near(error_at(&min_delay, 21.3), -0.02, 1e-6);
    assert_near(min_delay.dll.line.slope, TRUTH.slope, 2e-6);
}

TEST(after_a_long_pause_a_fresh_event_outweighs_the_line)
{
    struct min_delay_filter min_delay = settled();
    min_delay_filter_feed(&min_delay, 3600, line_at(TRUTH, 3600) + 0.01);
    assert_near(error_at(&min_delay, 3600), 0.01, 1e-6);
}

/* As from a host whose callbacks are a little shorter than the blocks. */
TEST(it_keeps_to_the_bottom_of_a_slow_sawtooth)
{
    struct min_delay_filter min_delay = settled();
    min_delay.prior.confirm_seconds = 5;
    for (int ms = 0; ms < 20000; ms++) {
        const double x = 20 + ms / 1e3, wait = 0.004 * (1 - ms % 2500 / 2500.0);
        min_delay_filter_feed(&min_delay, x, line_at(TRUTH, x) + wait);
        assert_near(error_at(&min_delay, x), 0, 1e-3);
    }
}

RUN_TESTS(cmocka_unit_test(it_lies_under_the_cloud),
          cmocka_unit_test(a_passing_queue_leaves_no_trace),
          cmocka_unit_test(a_draining_backlog_leaves_no_trace),
          cmocka_unit_test(it_steps_forward_at_once_and_back_with_patience),
          cmocka_unit_test(after_a_long_pause_a_fresh_event_outweighs_the_line),
          cmocka_unit_test(it_keeps_to_the_bottom_of_a_slow_sawtooth))
