#include "stream/sink/shared/block_ring.h"

#include "support/check.h"

static enum fragment_result add(struct block_ring *ring, int64_t seq)
{
    const uint8_t byte = (uint8_t)seq;
    const struct data_message data = {
        .fragment = {.total_bytes = 1, .count = 1, .size = 1, .bytes = &byte}};
    return block_ring_add(ring, seq, &data);
}

TEST(new_blocks_push_out_old_ones_but_not_one_that_is_borrowed)
{
    struct memory_budget budget = {0};
    struct block_ring *ring = block_ring_create(4, &budget);
    assert_true(block_ring_newest(ring) == -1);
    for (int seq = 0; seq < 6; seq++) assert_int_equal(add(ring, seq), FRAGMENT_COMPLETES);
    for (int seq = -1; seq < 8; seq++)
        assert_int_equal(block_ring_has(ring, seq), seq >= 2 && seq < 6);
    assert_int_equal(add(ring, 1), FRAGMENT_REJECTED);
    assert_null(block_ring_borrow(ring, 1));

    const struct fragment_buffer *block = block_ring_borrow(ring, 2);
    assert_int_equal(add(ring, 6), FRAGMENT_REJECTED);
    assert_int_equal(block->storage[0], 2);
    block_ring_return(ring, 2);
    assert_int_equal(add(ring, 6), FRAGMENT_COMPLETES);
    assert_int_equal(block_ring_newest(ring), 6);
    block_ring_destroy(ring);
    assert_int_equal(budget.used_bytes, 0);
}

TEST(a_copy_into_a_smaller_ring_keeps_the_newest)
{
    struct memory_budget budget = {0};
    struct block_ring *large = block_ring_create(8, &budget),
                      *small = block_ring_create(3, &budget);
    for (int seq = 0; seq < 12; seq++) add(large, seq);
    block_ring_copy(small, large);
    block_ring_destroy(large);
    for (int seq = 0; seq < 12; seq++) assert_int_equal(block_ring_has(small, seq), seq >= 9);
    assert_int_equal(block_ring_inspect(small, 10)->storage[0], 10);
    block_ring_destroy(small);
    assert_int_equal(budget.used_bytes, 0);
}

RUN_TESTS(cmocka_unit_test(new_blocks_push_out_old_ones_but_not_one_that_is_borrowed),
          cmocka_unit_test(a_copy_into_a_smaller_ring_keeps_the_newest))
