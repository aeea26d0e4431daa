#include "time/step_detector.h"

#include "support/check.h"

/* Feeds an event each millisecond. Returns when the step detector was seen, or -1. */
static int ms_until_seen(struct step_detector *step_detector, int from_ms, double lateness,
                         double change_a_ms)
{
    for (int ms = 0; ms < 100; ms++)
        if (step_detector_feed(step_detector, lateness + ms * change_a_ms, (from_ms + ms) / 1e3,
                               0.05, 0.0195))
            return ms;
    return -1;
}

TEST(lateness_that_stays_is_seen_after_the_hold)
{
    struct step_detector step_detector = {0};
    assert_int_equal(ms_until_seen(&step_detector, 0, 0.3, 0), 20);
    assert_near(step_detector.floor, 0.3, 0);
}

TEST(a_backlog_that_drains_is_no_step_detector)
{
    assert_int_equal(ms_until_seen(&(struct step_detector){0}, 0, 0.3, -0.001), -1);
}

TEST(a_new_stall_begins_the_count_again)
{
    struct step_detector step_detector = {0};
    ms_until_seen(&step_detector, 0, 0.3, 0);
    assert_int_equal(ms_until_seen(&step_detector, 21, 0.4, 0), 20);
    assert_near(step_detector.floor, 0.4, 0);
}

TEST(it_takes_four_events)
{
    struct step_detector step_detector = {0};
    for (int i = 1; i <= 4; i++)
        assert_int_equal(step_detector_feed(&step_detector, 0.3, i, 0.05, 0.02), i == 4);
}

RUN_TESTS(cmocka_unit_test(lateness_that_stays_is_seen_after_the_hold),
          cmocka_unit_test(a_backlog_that_drains_is_no_step_detector),
          cmocka_unit_test(a_new_stall_begins_the_count_again),
          cmocka_unit_test(it_takes_four_events))
