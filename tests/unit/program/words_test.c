/* Text on its way in and out of the program, and what it says of a library that it was built
 * without, as it is here. */
#include "base/numbers.h"
#include "program/aoo/address_word.h"
#include "program/aoo/audio/portaudio_driver.h"
#include "program/aoo/file/sound_file.h"
#include "program/aoo/printable.h"
#include "support/check.h"

#include <stdio.h>
#include <string.h>

TEST(only_printable_utf8_is_kept)
{
    static const char *const cases[][2] = {
        {"Gr\xc3\xbc\xc3\x9f \xe2\x99\xaa \xf0\x9f\x8e\xbb",
         "Gr\xc3\xbc\xc3\x9f \xe2\x99\xaa \xf0\x9f\x8e\xbb"},
        {"\x1b[2J\r\n\x7f", "?[2J???"},
        {"\xc2\x9b \x9b", "?? ?"},    /* a terminal's other way to begin a command */
        {"\xe2\x80\xa8", "???"},      /* a line separator */
        {"\xc0\x9b", "??"},           /* an escape in too many bytes */
        {"\xed\xa0\x80", "???"},      /* a surrogate */
        {"\xf4\x90\x80\x80", "????"}, /* past the last code point */
        {"cut \xe2\x99", "cut ??"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        char text[64];
        snprintf(text, sizeof text, "%s", cases[i][0]);
        printable_clean(text);
        assert_string_equal(text, cases[i][1]);
    }
}

TEST(an_endpoint_is_printed_as_it_is_read)
{
    static const char *const words[] = {"stage.local:9000/1", "[fe80::1%eth0]:65535/2147483647",
                                        "10.0.0.255:1/*", "a@b@band/0"};
    for (int i = 0; i < COUNT_OF(words); i++) {
        struct address_word word;
        assert_true(address_word_parse(words[i], PORT_IS_REQUIRED, &word) ||
                    address_word_parse_peer(words[i], &word));
        const aoot_endpoint endpoint = address_word_endpoint(&word);
        assert_string_equal(printable_endpoint(&endpoint).text, words[i]);
        assert_true(address_word_is(&word, &endpoint));
    }
}

TEST(a_missing_library_is_named)
{
    struct driver_stream stream = {0};
    assert_false(PORTAUDIO_DRIVER.open(&stream));
    assert_non_null(strstr(stream.problem, "no PortAudio"));
    struct sound_file file = {0};
    assert_false(sound_file_open(&file, "song.wav"));
    assert_non_null(strstr(file.problem, "no libsndfile"));
}

RUN_TESTS(cmocka_unit_test(only_printable_utf8_is_kept),
          cmocka_unit_test(an_endpoint_is_printed_as_it_is_read),
          cmocka_unit_test(a_missing_library_is_named))
