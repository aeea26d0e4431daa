/* Faults composed at random: many seeds, without sanitizers. `make recovery` runs any others. */
#include "support/check.h"
#include "support/recovery.h"

TEST(all_is_well_again_after_any_faults)
{
    expect_recovery(0, 149);
}

RUN_TESTS(cmocka_unit_test(all_is_well_again_after_any_faults))
