#include "dialect/aoo1/cadence.h"

#include "support/check.h"

static const double HOP_SECONDS = 1e-3;

/* Bundles 0 to 99, each `spacing` after the last by its tag and by its arrival. */
static struct cadence running(double spacing)
{
    struct cadence cadence = cadence_begin(HOP_SECONDS, (struct stamp){0});
    for (int i = 1; i < 100; i++)
        assert_true(
            cadence_follow(&cadence, (struct stamp){i * spacing, i * spacing, i}, &(int64_t){0}));
    return cadence;
}

/* A long callback sends many at once, and the card may be too far off for exact tags. */
TEST(a_bundle_that_many_have_overtaken_finds_its_place)
{
    const double spacing = 1.005 * HOP_SECONDS;
    struct cadence cadence = running(spacing);
    int64_t hops = 0;
    assert_true(cadence_follow(&cadence, (struct stamp){49 * spacing, 99 * spacing, 49}, &hops));
    assert_near((double)hops, -50, 0);
    assert_false(cadence.has_wrapped);
}

TEST(what_a_stalled_sender_has_dropped_keeps_its_length)
{
    struct cadence cadence = running(HOP_SECONDS);
    int64_t hops = 0;
    assert_true(cadence_follow(&cadence, (struct stamp){0.1, 0.4, 100}, &hops));
    assert_true(cadence_follow(&cadence, (struct stamp){0.101, 0.4, 101}, &hops));
    const struct stamp anew = {0.301, 0.4, 0};
    assert_false(cadence_follow(&cadence, anew, &hops));
    assert_near(cadence_seconds_until(&cadence, anew, false), 0.2, 1e-9);
}

TEST(a_jump_of_the_senders_clock_at_a_wrap_moves_nothing)
{
    struct cadence cadence = running(HOP_SECONDS);
    int64_t hops = 0;
    assert_true(cadence_follow(&cadence, (struct stamp){0.3, 0.1, 0}, &hops));
    assert_near((double)hops, 1, 0);
}

RUN_TESTS(cmocka_unit_test(a_bundle_that_many_have_overtaken_finds_its_place),
          cmocka_unit_test(what_a_stalled_sender_has_dropped_keeps_its_length),
          cmocka_unit_test(a_jump_of_the_senders_clock_at_a_wrap_moves_nothing))
