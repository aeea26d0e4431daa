#include "stream/sink/shared/fragment_buffer.h"

#include "support/check.h"

static const uint8_t TEXT[] = "abcdefghijklmnopqrstuvwxy";

static struct fragment piece(int index)
{
    return (struct fragment){.total_bytes = 25,
                             .count = 3,
                             .index = index,
                             .size = index < 2 ? 10 : 5,
                             .bytes = TEXT + 10 * index};
}

static enum fragment_result add(struct fragment_buffer **buffer, struct fragment fragment,
                                struct memory_budget *budget)
{
    return fragment_buffer_add(buffer, 7, &fragment, budget);
}

TEST(fragments_may_come_in_any_order_and_twice)
{
    for (int order = 0; order < 6; order++) {
        struct memory_budget budget = {0};
        struct fragment_buffer *buffer = NULL;
        for (int i = 0; i < 3; i++) {
            const int index = (order + (order < 3 ? i : 2 * i)) % 3;
            assert_int_equal(add(&buffer, piece(index), &budget),
                             i < 2 ? FRAGMENT_STORED : FRAGMENT_COMPLETES);
            assert_int_equal(add(&buffer, piece(index), &budget), FRAGMENT_REJECTED);
            assert_true(fragment_buffer_has_fragment(buffer, index));
        }
        assert_memory_equal(buffer->storage, TEXT, 25);
        fragment_buffer_destroy(buffer, &budget);
        assert_int_equal(budget.used_bytes, 0);
    }
}

TEST(fragments_at_odds_with_the_others_are_useless)
{
    struct memory_budget budget = {0};
    struct fragment_buffer *buffer = NULL;
    add(&buffer, piece(0), &budget);
    struct fragment odd[] = {piece(1), piece(1), piece(1), piece(2)};
    odd[0].total_bytes = 24;
    odd[1].count = 4;
    odd[2].size = 9;
    odd[3].size = 4;
    for (int i = 0; i < 3; i++) assert_int_equal(add(&buffer, odd[i], &budget), FRAGMENT_REJECTED);
    add(&buffer, piece(1), &budget);
    assert_int_not_equal(add(&buffer, odd[3], &budget), FRAGMENT_COMPLETES);
    fragment_buffer_destroy(buffer, &budget);
}

TEST(nothing_is_taken_past_the_budget)
{
    struct memory_budget budget = {.used_bytes = MAX_SINK_BYTES - 10};
    struct fragment_buffer *buffer = NULL;
    assert_int_equal(add(&buffer, piece(0), &budget), FRAGMENT_REJECTED);
    assert_null(buffer);
    assert_true(budget.was_exceeded);
}

RUN_TESTS(cmocka_unit_test(fragments_may_come_in_any_order_and_twice),
          cmocka_unit_test(fragments_at_odds_with_the_others_are_useless),
          cmocka_unit_test(nothing_is_taken_past_the_budget))
