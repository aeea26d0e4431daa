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

RUN_TESTS(cmocka_unit_test(all_is_well_again_after_any_faults),
          cmocka_unit_test(old_rtcp_does_not_pass_for_a_long_round_trip))
