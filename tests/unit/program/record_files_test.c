/* The names of the files of `aoo record`, and their lists of gaps. */
#include "support/check.h"

#include "base/numbers.h"
#include "program/aoo/record/file_name.h"
#include "program/aoo/record/gap_list.h"

TEST(a_name_is_never_a_path_an_option_or_a_device)
{
    const char *const cases[][2] = {
        {"Anna Maria", "Anna Maria"},
        {"../../etc/x", "_._.._etc_x"},
        {"C:\\x", "C__x"},
        {"-rf", "_rf"},
        {".hidden", "_hidden"},
        {"", "_"},
        {"nul", "_nul"},
        {"Com1 .x", "_Com1 .x"},
        {"Connie", "Connie"},
        {"Zoë\n\033[2J", "Zoë___2J"},
        {"a\xff\xc0\xaf", "a___"},
        {"fe80::1%2", "fe80__1_2"},
    };
    char name[FILE_NAME_BYTES];
    for (int i = 0; i < COUNT_OF(cases); i++) {
        file_name_from(cases[i][0], name);
        assert_string_equal(name, cases[i][1]);
    }
    char long_name[2 * FILE_NAME_BYTES + 1] = "";
    for (size_t i = 0; i < FILE_NAME_BYTES; i++) memcpy(long_name + 2 * i, "ë", 3);
    file_name_from(long_name, name);
    assert_int_equal(strlen(name), FILE_NAME_BYTES - 2);
}

TEST(gaps_are_sorted_and_joined_and_beyond_the_limit_only_counted)
{
    struct gap_list *list = must_calloc(sizeof *list);
    gap_list_add(list, (struct gap){100, 10, true});
    gap_list_add(list, (struct gap){20, 5, true});
    gap_list_add(list, (struct gap){25, 5, true});
    gap_list_add(list, (struct gap){30, 5, false});
    assert_int_equal(list->count, 3);
    assert_int_equal(list->gaps[0].frames, 10);
    assert_int_equal(list->gaps[2].frame, 100);
    for (int64_t i = 0; i < MAX_LISTED_GAPS; i++)
        gap_list_add(list, (struct gap){200 + 2 * i, 1, true});
    assert_int_equal(list->listed_count, MAX_LISTED_GAPS);
    assert_int_equal(list->count, MAX_LISTED_GAPS + 3);
    assert_int_equal(list->frames, MAX_LISTED_GAPS + 25);
    free(list);
}

RUN_TESTS(cmocka_unit_test(a_name_is_never_a_path_an_option_or_a_device),
          cmocka_unit_test(gaps_are_sorted_and_joined_and_beyond_the_limit_only_counted))
