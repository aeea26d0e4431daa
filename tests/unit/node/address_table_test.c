#define _GNU_SOURCE
#include "node/address_table.h"

#include "unit/os/plain.h"

#include <stdlib.h>

/* Judged by a plain list. Twice as many addresses as slots, so that it gets full too. */
static void addresses_keep_their_slots_while_others_come_and_go(void **state)
{
    (void)state;
    enum { ADDRESSES = 2 * ADDRESS_TABLE_SLOTS };
    static struct address_table table;
    int slots[ADDRESSES], count = 0, refusals = 0;
    for (int i = 0; i < ADDRESSES; i++) slots[i] = NO_SLOT;
    unsigned seed = 1;
    for (int round = 0; round < 50000; round++) {
        const int i = rand_r(&seed) % ADDRESSES;
        const struct address address = {.ip[15] = (uint8_t)i, .port = (uint16_t)(i >> 8)};
        assert_int_equal(address_table_find(&table, &address), slots[i]);
        if (slots[i] != NO_SLOT) {
            address_table_remove(&table, slots[i]);
            slots[i] = NO_SLOT;
            count--;
        } else {
            slots[i] = address_table_add(&table, &address);
            assert_int_equal(slots[i] == NO_SLOT, count == ADDRESS_TABLE_SLOTS);
            count += slots[i] != NO_SLOT;
            refusals += slots[i] == NO_SLOT;
        }
        assert_int_equal(table.count, count);
    }
    assert_true(refusals > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_keep_their_slots_while_others_come_and_go),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
