#include "time/dll.h"

#include "unit/time/dice.h"

static const double NOISE = 50e-6, INTERVAL = 0.25;

static struct dll started(double bandwidth_hz)
{
    struct dll dll = {.wander = dll_wander_for(bandwidth_hz, NOISE, INTERVAL)};
    dll_start(&dll, (struct line){0, 0, 1});
    return dll;
}

static void take(struct dll *dll, double x, double y)
{
    dll_update(dll, x, y - line_at(dll->line, x), NOISE);
}

TEST(it_locks_as_fast_as_least_squares_would)
{
    const struct line truth = {0, 0.003, 1 + 150e-6};
    struct dll dll = started(0.012);
    double x = 0;
    for (int i = 0; i < 40; i++) {
        x += uniform(0, 2 * INTERVAL);
        take(&dll, x, line_at(truth, x) + sqrt(3) * uniform(-NOISE, NOISE));
    }
    assert_near(dll.line.slope, truth.slope, 3 * NOISE * sqrt(12.0 / 40) / x);
    assert_near(line_at(dll.line, x), line_at(truth, x), 3 * NOISE * sqrt(4.0 / 40));
}

/* Adriaensen's are b = sqrt(2) w and c = w * w, for w = 2 pi B T. */
TEST(its_gains_settle_to_those_of_the_paper)
{
    for (int i = 1; i <= 3; i++) {
        const double bandwidth_hz = 0.004 * i, w = 2 * PI * bandwidth_hz * INTERVAL;
        struct dll dll = started(bandwidth_hz);
        for (int n = 0; n < 4000; n++) take(&dll, n * INTERVAL, n * INTERVAL);
        take(&dll, 1000, 1000.001);
        assert_near((dll.line.y - 1000) / 0.001 / (sqrt(2) * w), 1, 0.02);
        assert_near((dll.line.slope - 1) * INTERVAL / 0.001 / (w * w), 1, 0.02);
    }
}

TEST(a_shift_keeps_the_slope_and_trusts_the_next_reading)
{
    struct dll dll = started(0.012);
    for (int x = 0; x < 100; x++) take(&dll, x, 1.0001 * x);
    dll_shift(&dll, 100, 0.5);
    assert_near(line_at(dll.line, 100), 100.51, 1e-7);
    take(&dll, 101, 1.0001 * 101 + 0.51);
    assert_near(line_at(dll.line, 101), 1.0001 * 101 + 0.51, 1e-7);
    assert_near(dll.line.slope, 1.0001, 1e-8);
}

TEST(it_knows_how_far_it_may_have_drifted)
{
    struct dll dll = started(0.012);
    assert_near(dll_drift(&dll, 10), 10 * 200e-6, 1e-6);
    for (int n = 0; n <= 400; n++) take(&dll, n * INTERVAL, n * INTERVAL);
    assert_near(dll_drift(&dll, 99), 0, 0);
    assert_between(dll_drift(&dll, 110), 1e-6, 2e-5);
}

TEST(no_reading_gives_it_a_wild_slope)
{
    struct dll dll = started(1);
    for (int x = 0; x < 100; x++) {
        take(&dll, x, uniform(-1e9, 1e9));
        assert_between(dll.line.slope, 0.875, 1.125);
    }
}

RUN_TESTS(cmocka_unit_test(it_locks_as_fast_as_least_squares_would),
          cmocka_unit_test(its_gains_settle_to_those_of_the_paper),
          cmocka_unit_test(a_shift_keeps_the_slope_and_trusts_the_next_reading),
          cmocka_unit_test(it_knows_how_far_it_may_have_drifted),
          cmocka_unit_test(no_reading_gives_it_a_wild_slope))
