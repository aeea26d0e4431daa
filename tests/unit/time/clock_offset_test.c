#include "time/clock_offset.h"

#include "unit/time/dice.h"

struct pinger {
    struct clock_offset offset;
    struct line theirs; /* from our time */
    double now, out, back, jitter;
};

static void ping(struct pinger *pinger, double seconds)
{
    for (int i = 0; i < seconds / 0.025; i++) {
        pinger->now += 0.025;
        const double arrives = pinger->now + pinger->out + uniform(0, pinger->jitter),
                     leaves = arrives + uniform(0, 0.001);
        clock_offset_feed(&pinger->offset,
                          (struct ping_times){pinger->now, line_at(pinger->theirs, arrives),
                                              line_at(pinger->theirs, leaves),
                                              leaves + pinger->back + uniform(0, pinger->jitter)});
    }
}

static double error_of(const struct pinger *pinger)
{
    return line_at(pinger->offset.dll.line, line_at(pinger->theirs, pinger->now)) - pinger->now;
}

static struct pinger pinger_with(double jitter)
{
    return (struct pinger){
        .theirs = {0, 54321, 1 + 70e-6}, .now = 9, .out = 0.01, .back = 0.01, .jitter = jitter};
}

TEST(one_ping_is_enough_on_a_quiet_path)
{
    struct pinger pinger = pinger_with(0);
    ping(&pinger, 0.01);
    assert_true(pinger.offset.is_known);
    assert_near(error_of(&pinger), 0, 2e-6);
}

TEST(offset_and_skew_are_found_far_below_the_jitter)
{
    struct pinger pinger = pinger_with(0.005);
    ping(&pinger, 60);
    assert_near(error_of(&pinger), 0, 0.005 / 100);
    assert_near(pinger.offset.dll.line.slope, 1 - 70e-6, 2e-6);
}

TEST(asymmetry_shifts_it_by_half)
{
    struct pinger pinger = pinger_with(0);
    pinger.out += 0.006;
    ping(&pinger, 10);
    assert_near(error_of(&pinger), -0.003, 2e-6);
}

TEST(a_queue_on_one_side_hardly_moves_it)
{
    struct pinger pinger = pinger_with(0.001);
    ping(&pinger, 30);
    pinger.out += 0.05;
    ping(&pinger, 15);
    assert_near(error_of(&pinger), 0, 5e-5);
}

TEST(it_begins_again_when_either_clock_has_stood_still)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        struct pinger pinger = pinger_with(0.0002);
        ping(&pinger, 30);
        pinger.theirs.y += sign * 30;
        ping(&pinger, 0.01);
        assert_near(error_of(&pinger), 0, 1.1e-4);
    }
}

TEST(a_few_pings_through_much_jitter_are_seldom_early_with_the_margin)
{
    int early = 0;
    for (int i = 0; i < 1000; i++) {
        struct pinger pinger = pinger_with(0.025);
        pinger.out = pinger.back = 0.0002;
        ping(&pinger, 0.19);
        early += error_of(&pinger) + clock_offset_margin(&pinger.offset) < -0.002;
    }
    assert_between(early, 0, 10);
}

TEST(there_is_no_margin_on_a_quiet_path_or_once_it_has_settled)
{
    struct pinger quiet = pinger_with(0), jittery = pinger_with(0.005);
    for (int i = 0; i < 20; i++) {
        ping(&quiet, 0.01);
        assert_between(clock_offset_margin(&quiet.offset), 0, 0);
    }
    ping(&jittery, 5);
    assert_between(clock_offset_margin(&jittery.offset), 0, 0);
}

RUN_TESTS(cmocka_unit_test(a_few_pings_through_much_jitter_are_seldom_early_with_the_margin),
          cmocka_unit_test(there_is_no_margin_on_a_quiet_path_or_once_it_has_settled),
          cmocka_unit_test(one_ping_is_enough_on_a_quiet_path),
          cmocka_unit_test(offset_and_skew_are_found_far_below_the_jitter),
          cmocka_unit_test(asymmetry_shifts_it_by_half),
          cmocka_unit_test(a_queue_on_one_side_hardly_moves_it),
          cmocka_unit_test(it_begins_again_when_either_clock_has_stood_still))
