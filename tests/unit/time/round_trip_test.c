#include "time/round_trip.h"

#include "support/check.h"

TEST(it_finds_the_mean_and_its_deviation)
{
    struct round_trip trip = {0};
    assert_false(round_trip_is_known(&trip));
    for (int i = 0; i < 100; i++) round_trip_feed(&trip, i % 2 ? 0.048 : 0.052);
    assert_true(round_trip_is_known(&trip));
    assert_near(trip.seconds, 0.05, 2e-4);
    assert_near(trip.deviation, 0.002, 2e-4);
}

TEST(a_stall_raises_it_little)
{
    struct round_trip trip = {0};
    for (int i = 0; i < 20; i++) round_trip_feed(&trip, 0.02);
    round_trip_feed(&trip, 3);
    assert_between(trip.seconds, 0.02, 0.023);
}

TEST(a_figure_far_too_high_goes_quickly)
{
    struct round_trip trip = {0};
    round_trip_feed(&trip, 3);
    for (int i = 0; i < 10; i++) round_trip_feed(&trip, 0.02);
    assert_between(trip.seconds, 0.02, 0.05);
}

TEST(a_new_route_is_followed_within_four_trips)
{
    static const double routes[] = {0.0002, 0.06, 0.03, 0.2};
    struct round_trip trip = {0};
    for (int i = 0; i < 4; i++) {
        for (int n = 0; n < 4; n++) round_trip_feed(&trip, routes[i]);
        assert_near(trip.seconds, routes[i], 1e-9);
        for (int n = 0; n < 20; n++) round_trip_feed(&trip, routes[i]);
    }
}

RUN_TESTS(cmocka_unit_test(a_new_route_is_followed_within_four_trips),
          cmocka_unit_test(it_finds_the_mean_and_its_deviation),
          cmocka_unit_test(a_stall_raises_it_little),
          cmocka_unit_test(a_figure_far_too_high_goes_quickly))
