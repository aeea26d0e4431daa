/* Faults composed at random: many seeds, without sanitizers. `make recovery` runs any others. */
#include "base/numbers.h"
#include "support/check.h"
#include "support/recovery.h"

#include <stdlib.h>

TEST(all_is_well_again_after_any_faults)
{
    expect_recovery(0, 149);
}

TEST(old_rtcp_does_not_pass_for_a_long_round_trip)
{
    if (getenv("SEEDS")) skip();
    const int seeds[] = {773, 1753, 2359, 3945};
    for (int i = 0; i < COUNT_OF(seeds); i++) expect_recovery(seeds[i], seeds[i]);
}

static void expect_seeds(const int *seeds, int count)
{
    if (getenv("SEEDS")) skip();
    for (int i = 0; i < count; i++) expect_recovery(seeds[i], seeds[i]);
}

TEST(rtp_finds_the_senders_clock_in_time)
{
    const int seeds[] = {988, 1117, 1465, 1641, 1858, 1860, 2356, 3284, 3331, 4853, 4861};
    expect_seeds(seeds, COUNT_OF(seeds));
}

TEST(old_rtp_at_a_restarted_sink_adds_no_latency)
{
    const int seeds[] = {3559, 4975};
    expect_seeds(seeds, COUNT_OF(seeds));
}

TEST(few_and_late_callbacks_do_not_mislead_a_card_clock)
{
    const int seeds[] = {3198, 4185, 4306};
    expect_seeds(seeds, COUNT_OF(seeds));
}

TEST(a_sink_that_starts_in_heavy_jitter_does_not_play_early)
{
    expect_seeds((int[]){5802}, 1);
}

RUN_TESTS(cmocka_unit_test(all_is_well_again_after_any_faults),
          cmocka_unit_test(a_sink_that_starts_in_heavy_jitter_does_not_play_early),
          cmocka_unit_test(old_rtcp_does_not_pass_for_a_long_round_trip),
          cmocka_unit_test(rtp_finds_the_senders_clock_in_time),
          cmocka_unit_test(old_rtp_at_a_restarted_sink_adds_no_latency),
          cmocka_unit_test(few_and_late_callbacks_do_not_mislead_a_card_clock))
