#include "base/numbers.h"
#include "dialect/aoo2/sink/reassembler.h"
#include "support/check.h"

static const uint8_t TEXT[] = "fragments of any lengths";
static const int ENDS[] = {0, 1, 12, 15, sizeof TEXT};

static struct aoo2_reassembled_block add(struct aoo2_reassembler *reassembler, int64_t seq,
                                         int index, double now)
{
    const struct aoo2_data data = {.fragment = {0, sizeof TEXT, COUNT_OF(ENDS) - 1, index,
                                                (size_t)(ENDS[index + 1] - ENDS[index]),
                                                TEXT + ENDS[index]}};
    return aoo2_reassembler_add(reassembler, seq, &data, now);
}

TEST(fragments_are_joined_in_any_order_and_once)
{
    size_t used = 0;
    struct aoo2_reassembler reassembler = {.used_bytes = &used};
    for (int order = 0; order < 256; order++) {
        int seen = 0, blocks = 0;
        for (int i = 0; i < 12; i++) {
            const int index = i < 4 ? order >> 2 * i & 3 : i % 4;
            const bool completes = seen != 15 && (seen | 1 << index) == 15;
            const struct aoo2_reassembled_block block = add(&reassembler, order, index, 0);
            seen |= 1 << index;
            assert_int_equal(block.bytes != NULL, completes);
            if (block.bytes) assert_memory_equal(block.bytes, TEXT, sizeof TEXT);
            blocks += block.bytes && block.is_first_time;
            free(block.memory);
        }
        assert_int_equal(blocks, 1);
        assert_int_equal(used, 0);
    }
    aoo2_reassembler_clear(&reassembler);
}

TEST(only_the_missing_are_listed_until_the_block_expires)
{
    size_t used = 0;
    struct aoo2_reassembler reassembler = {.used_bytes = &used};
    int32_t fragments[MAX_RESEND_ITEMS];
    add(&reassembler, 5, 0, 1);
    add(&reassembler, 5, 2, 2);
    aoo2_reassembler_expire(&reassembler, 1.5);
    assert_int_equal(aoo2_reassembler_list_missing(&reassembler, 5, fragments), 2);
    assert_true(fragments[0] == 1 && fragments[1] == 3);
    aoo2_reassembler_expire(&reassembler, 2.5);
    assert_int_equal(used, 0);
    assert_int_equal(aoo2_reassembler_list_missing(&reassembler, 5, fragments), 1);
    assert_int_equal(fragments[0], ALL_FRAGMENTS);
    aoo2_reassembler_clear(&reassembler);
}

TEST(lengths_must_add_up_and_memory_is_bounded)
{
    size_t used = 0;
    struct aoo2_reassembler reassembler = {.used_bytes = &used};
    for (int i = 0; i < 4; i++) {
        const struct aoo2_data data = {.fragment = {0, 10, 2, i % 2, i < 2 ? 4 : 6, TEXT}};
        assert_null(aoo2_reassembler_add(&reassembler, i / 2, &data, 0).bytes);
    }
    int refusals = 0;
    for (int seq = 2; seq < 100; seq++) {
        const struct aoo2_data data = {.fragment = {0, 1 << 20, 2, 0, 1, TEXT}};
        refusals += aoo2_reassembler_add(&reassembler, seq, &data, 0).lacks_memory;
    }
    assert_int_equal(refusals, 98 - 63);
    assert_between(used, 0, AOO2_MAX_REASSEMBLY_BYTES);
    aoo2_reassembler_clear(&reassembler);
    assert_int_equal(used, 0);
}

RUN_TESTS(cmocka_unit_test(fragments_are_joined_in_any_order_and_once),
          cmocka_unit_test(only_the_missing_are_listed_until_the_block_expires),
          cmocka_unit_test(lengths_must_add_up_and_memory_is_bounded))
