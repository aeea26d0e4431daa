/* Faults composed at random: a few seeds, under the sanitizers. */
#include "support/check.h"
#include "support/recovery.h"

TEST(all_is_well_again_after_any_faults)
{
    expect_recovery(0, 24);
}

RUN_TESTS(cmocka_unit_test(all_is_well_again_after_any_faults))
