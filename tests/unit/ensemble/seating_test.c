#include "ensemble/seating.h"

#include "support/check.h"

#include <stdio.h>

static struct seating seating;
static int standing;

/* Like "a (b) -": a is seated, b absent, and the third seat nobody's. */
static const char *seats_at(double now)
{
    static char text[256];
    standing = seating_assign(&seating, now);
    int size = 0;
    for (int i = 0; i < seating.seat_count; i++) {
        const struct seat *seat = &seating.seats[i];
        const bool is_absent = seat->key[0] && seat->member == NOBODY;
        size += snprintf(text + size, sizeof text - (size_t)size, is_absent ? " (%.9s)" : " %.9s",
                         seat->key[0] ? seat->key : "-");
    }
    return text + 1;
}

static int arrive(const char *key, double now)
{
    const int member = seating_arrive(&seating, key, now);
    seating_assign(&seating, now);
    return member;
}

TEST(a_seat_waits_for_its_name)
{
    seating_init(&seating, 3);
    const int a = arrive("a", 0);
    arrive("b", 0);
    seating_depart(&seating, a, 1);
    arrive("c", 1);
    assert_string_equal(seats_at(1), "(a) b c");
    arrive("a", 2);
    assert_string_equal(seats_at(2), "a b c");
}

TEST(one_who_crashed_takes_over_from_the_ghost)
{
    seating_init(&seating, 2);
    const int ghost = arrive("a", 0), again = arrive("a", 1);
    assert_string_equal(seats_at(1.5), "a -");
    assert_int_equal(seating_find(&seating, ghost), 0);
    seating_hear(&seating, again, 2);
    assert_string_equal(seats_at(2.1), "a -");
    assert_int_equal(seating_find(&seating, again), 0);
    seating_depart(&seating, ghost, 3);
    assert_string_equal(seats_at(3), "a -");
}

TEST(twins_get_a_seat_each)
{
    seating_init(&seating, 3);
    const int first = arrive("a", 0), second = arrive("a", 0);
    arrive("a", 0);
    seating_hear(&seating, first, 0.5);
    assert_string_equal(seats_at(0.5), "a a+2 -");
    seating_hear(&seating, second, 0.6);
    assert_string_equal(seats_at(0.6), "a a+2 a+3");
}

TEST(a_full_house_gives_away_the_seat_that_was_vacant_longest)
{
    seating_init(&seating, 2);
    const int a = arrive("a", 0), b = arrive("b", 0);
    arrive("c", 0);
    assert_string_equal(seats_at(0), "a b");
    assert_int_equal(standing, 1);
    seating_depart(&seating, b, 0.5);
    seating_depart(&seating, a, 1);
    assert_string_equal(seats_at(1), "(a) c");
    assert_int_equal(standing, 0);
}

TEST(a_reserved_seat_goes_to_its_name_before_any_stranger)
{
    seating_init(&seating, 2);
    seating_reserve(&seating, 0, "a", 0);
    seating_reserve(&seating, 1, "b", 1);
    seating_arrive(&seating, "x", 2);
    seating_arrive(&seating, "a", 2);
    assert_string_equal(seats_at(2), "a x");
    seating_reserve(&seating, 1, "a", 3);
    assert_string_equal(seats_at(3), "x a");
    seating_unseat_all(&seating, 3);
    seating_forget_absent(&seating);
    assert_string_equal(seats_at(9), "- -");
}

TEST(the_list_of_members_has_an_end)
{
    seating_init(&seating, 1);
    for (int i = 0; i < MAX_ENSEMBLE_MEMBERS; i++)
        assert_int_equal(seating_arrive(&seating, "a", 0), i);
    assert_int_equal(seating_arrive(&seating, "a", 0), NOBODY);
}

RUN_TESTS(cmocka_unit_test(a_seat_waits_for_its_name),
          cmocka_unit_test(one_who_crashed_takes_over_from_the_ghost),
          cmocka_unit_test(twins_get_a_seat_each),
          cmocka_unit_test(a_full_house_gives_away_the_seat_that_was_vacant_longest),
          cmocka_unit_test(a_reserved_seat_goes_to_its_name_before_any_stranger),
          cmocka_unit_test(the_list_of_members_has_an_end))
