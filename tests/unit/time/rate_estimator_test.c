#include "time/rate_estimator.h"

#include "unit/time/dice.h"

static const struct rate_prior NO_PRIOR = {.slope = 1};

struct trial {
    struct rate_estimator estimator;
    struct rate_prior prior;
    struct point due; /* the last event, without its jitter */
    double jitter;
    double believed;
    int changes;
    double changed_at;
};

static struct trial begun(struct rate_prior prior, double jitter)
{
    return (struct trial){.prior = prior, .due.y = 3e8, .jitter = jitter, .believed = 1};
}

/* An event every 5 ms. */
static void run(struct trial *trial, double slope, double seconds)
{
    for (int i = 0; i < seconds / 0.005; i++) {
        trial->due = (struct point){trial->due.x + 0.005, trial->due.y + 0.005 * slope};
        const struct point event = {trial->due.x, trial->due.y + uniform(0, trial->jitter)};
        struct dll found;
        if (!rate_estimator_feed(&trial->estimator, event, trial->believed) ||
            !rate_estimator_find_change(&trial->estimator, trial->believed, trial->prior, &found))
            continue;
        trial->believed = found.line.slope;
        if (trial->changes++ == 0) trial->changed_at = trial->due.x;
    }
}

TEST(it_finds_a_wrong_slope_within_two_seconds)
{
    static const double slopes[] = {0.5, 0.91, 0.997, 1.001, 1.11, 2};
    for (int i = 0; i < COUNT_OF(slopes); i++) {
        check_case("%g", slopes[i]);
        struct trial trial = begun(NO_PRIOR, 0.001);
        run(&trial, slopes[i], 10);
        assert_between(trial.changed_at, 1, 2);
        assert_near(trial.believed, slopes[i], 30e-6);
    }
}

TEST(an_hour_of_jitter_raises_no_false_alarm)
{
    for (int ms = 1; ms <= 100; ms *= 10) {
        check_case("%d ms", ms);
        struct trial trial = begun(NO_PRIOR, ms / 1e3);
        run(&trial, 1, 3600);
        assert_int_equal(trial.changes, 0);

        /* The least of 50 is exponential, with a mean of a 51st of the range. */
        assert_between(trial.estimator.noise / (ms / 51e3), 0.3, 2);
    }
}

TEST(steps_and_stairs_are_no_slope)
{
    static const double intervals[] = {5, 1.3, 0.7};
    for (int i = 0; i < COUNT_OF(intervals); i++) {
        check_case("every %g s", intervals[i]);
        struct trial trial = begun(NO_PRIOR, 0.001);
        while (trial.due.x < 60) {
            run(&trial, 1, intervals[i]);
            trial.due.y += 0.02;
        }
        assert_int_equal(trial.changes, 0);
    }
}

TEST(an_unexpected_slope_has_to_last_and_the_expected_one_returns_at_once)
{
    struct trial trial = begun((struct rate_prior){.slope = 1, .confirm_seconds = 3}, 0.001);
    run(&trial, 1, 5);
    run(&trial, 1.05, 2.5);
    run(&trial, 1, 10);
    assert_int_equal(trial.changes, 0);
    run(&trial, 1.05, 4);
    assert_near(trial.believed, 1.05, 5e-4);
    run(&trial, 1, 1.5);
    assert_near(trial.believed, 1, 1e-3);
}

RUN_TESTS(cmocka_unit_test(it_finds_a_wrong_slope_within_two_seconds),
          cmocka_unit_test(an_hour_of_jitter_raises_no_false_alarm),
          cmocka_unit_test(steps_and_stairs_are_no_slope),
          cmocka_unit_test(an_unexpected_slope_has_to_last_and_the_expected_one_returns_at_once))
