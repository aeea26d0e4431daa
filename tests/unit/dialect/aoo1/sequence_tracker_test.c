#include "dialect/aoo1/sequence_tracker.h"

#include "support/check.h"

static const double HOP_SECONDS = 1e-3;

/* Bundles 0 to 99, each `spacing` after the last by its tag and by its arrival. */
static struct sequence_tracker running(double spacing)
{
    struct sequence_tracker tracker =
        sequence_tracker_begin(HOP_SECONDS, (struct bundle_timing){0});
    for (int i = 1; i < 100; i++)
        assert_true(sequence_tracker_follow(
            &tracker, (struct bundle_timing){i * spacing, i * spacing, i}, &(int64_t){0}));
    return tracker;
}

/* A long callback sends many at once, and the card may be too far off for exact tags. */
TEST(a_bundle_that_many_have_overtaken_finds_its_place)
{
    const double spacing = 1.005 * HOP_SECONDS;
    struct sequence_tracker tracker = running(spacing);
    int64_t hops = 0;
    assert_true(sequence_tracker_follow(
        &tracker, (struct bundle_timing){49 * spacing, 99 * spacing, 49}, &hops));
    assert_near((double)hops, -50, 0);
    assert_false(tracker.has_wrapped);
}

TEST(what_a_stalled_sender_has_dropped_keeps_its_length)
{
    struct sequence_tracker tracker = running(HOP_SECONDS);
    int64_t hops = 0;
    assert_true(sequence_tracker_follow(&tracker, (struct bundle_timing){0.1, 0.4, 100}, &hops));
    assert_true(sequence_tracker_follow(&tracker, (struct bundle_timing){0.101, 0.4, 101}, &hops));
    const struct bundle_timing anew = {0.301, 0.4, 0};
    assert_false(sequence_tracker_follow(&tracker, anew, &hops));
    assert_near(sequence_tracker_seconds_until(&tracker, anew, false), 0.2, 1e-9);
}

TEST(a_jump_of_the_senders_clock_at_a_wrap_moves_nothing)
{
    struct sequence_tracker tracker = running(HOP_SECONDS);
    int64_t hops = 0;
    assert_true(sequence_tracker_follow(&tracker, (struct bundle_timing){0.3, 0.1, 0}, &hops));
    assert_near((double)hops, 1, 0);
}

RUN_TESTS(cmocka_unit_test(a_bundle_that_many_have_overtaken_finds_its_place),
          cmocka_unit_test(what_a_stalled_sender_has_dropped_keeps_its_length),
          cmocka_unit_test(a_jump_of_the_senders_clock_at_a_wrap_moves_nothing))
