#include "spatial/layout.h"

#include "support/check.h"

#include <stdio.h>

static struct layout layout;
static struct layout_error error;

static void assert_two_speakers(const void *bytes, size_t size)
{
    layout = (struct layout){0};
    if (!layout_parse(&layout, bytes, size, &error))
        fail_msg("%s\nline %d: %s", (const char *)bytes, error.line, error.text);
    const struct speaker wanted[] = {{22.5, 10, 2.5, -3, 1.25}, {-110, 0, 4, 0, 0}};
    assert_near(layout.count, 2, 0);
    for (int s = 0; s < 2; s++) {
        assert_near(layout.speakers[s].azimuth_degrees, wanted[s].azimuth_degrees, 1e-12);
        assert_near(layout.speakers[s].elevation_degrees, wanted[s].elevation_degrees, 1e-12);
        assert_near(layout.speakers[s].distance_m, wanted[s].distance_m, 1e-12);
        assert_near(layout.speakers[s].gain_db, wanted[s].gain_db, 1e-12);
        assert_near(layout.speakers[s].delay_ms, wanted[s].delay_ms, 1e-12);
    }
}

TEST(it_reads_the_same_however_it_was_saved)
{
    /* NOLINTBEGIN(bugprone-suspicious-missing-comma): long texts take two lines */
    static const char *const TEXTS[] = {
        "22.5 10 2.5 -3 1.25\n-110 0 4",
        "  22.5   10  2.5 -3 1.25  # left\r\n\r\n// and right\r\n-110 0 4 0 0\r\n",
        "22,5 10 2,5 -3 1,25\r-110 0 4\r",
        "22.5 10 2.5 -3 1.25;\n-110 0 4;\n",
        "22,5\t10\t2,5\t-3\t1,25\n-110\t0\t4\t\t\n",
        "22.5\t\t10\t\t2.5\t\t-3\t1.25\n-110\t\t0\t4\n",
        "22.5,10,2.5,-3,1.25\n-110,0,4\n,,,,\n",
        "22.5, 10, 2.5, -3, 1.25\n-110, 0, 4, 0, 0\n",
        "\"22,5\",\"10\",\"2,5\",\"-3\",\"1,25\"\n-110,0,4,,\n",
        "sep=;\n22,5;10;2,5;-3;1,25\n-110;0;4;;0\n",
        "\xef\xbb\xbf+22.5\xc2\xb0\xc2\xa0 1e1 2.50 \xe2\x88\x92"
        "3 125E-2\n-110\xb0 -0 4.\n",
        "Main hall, 2026\nazimuth elevation [distance m] [gain dB] [delay ms]\n22.5 10 2.5 -3 "
        "1.25\n-110 0 4",
        "Speaker name;Delay (ms);Elevation;Azimuth [deg];gain_dB;Radius\n"
        "Front left;1,25;10;22,5;-3;2,5\nRear;;0;-110;;4\n",
        "name,azimuth,elevation,distance,gain,delay\nLeft 1,22.5,10,2.5,-3,1.25\nRight "
        "2,-110,0,4,0,0",
        "name\tazimuth\televation\tdistance\tgain\tdelay\nFront "
        "left\t22.5\t10\t2.5\t-3\t1.25\nRear\t-110\t0\t4",
        "az;el;dist;gain;delay;what it is\n22.5;10;2.5;-3;1.25;new\n-110;0;4;0;0;old",
        ",az,el,dist,gain,delay\n0,22.5,10,2.5,-3,1.25\n1,-110,0,4,0,0\n",
        "nr az el dist gain delay\n1\t22.5 10 2.5 -3 1.25\n\t2\t-110\t0\t4\t0\t0\n",
        "nr az\tel\tdist\tgain\tdelay\n1\t22.5\t10\t2.5\t-3\t1.25\n2\t-110\t0\t4\t0\t0\n",
        "Speaker,Az,El,Speaker distance (m),Delay,Channel "
        "gain\n1,22.5,10,2.5,1.25,-3\n2,-110,0,4,,",
        "Node name\tSpeaker azimuth\tEl\tDistance in "
        "m\tGain\tDelay\nA\t22.5\t10\t2.5\t-3\t1.25\nB\t-110\t0\t4",
        "az,el,name,dist,gain,delay\n22.5,10,\"A # // 1\",2.5,-3,1.25 # 8\"\n-110,0,Wall #2,4",
        "Nr #;Az;El;Dist;Gain;Delay\n1;22,5;10;2,5;-3;1,25\n2;-110;0;4",
        "# elevation azimuth distance delay gain\n# in degrees\n10 22.5 2.5 1.25 -3\n0 -110 4",
        "#;Az;El;Dist;Gain;Delay\n1;22,5;10;2,5;-3;1,25\n2;-110;0;4",
        "# name az el dist gain delay\nleft 22.5 10 2.5 -3 1.25\nrear -110 0 4",
        "# name az el dist gain delay\n22.5 10 2.5 -3 1.25 # left\n-110 0 4",
        "# elevation, azimuth, and all, are, degrees\n22.5 10 2.5 -3 1.25\n# el az r\n-110 0 4",
        "# elevation 10, azimuth 22.5, r, gain, delay\n22.5 10 2.5 -3 1.25\n-110 0 4",
        "# az el r\n# el az r gain delay\n22.5 10 2.5 -3 1.25\n-110 0 4",
        "\"# left, then rear\",,\n22.5,10,2.5,-3,1.25,\"# a, b\"\n\"# off, today\",0,0\n-110,0,4",
        "az,el,r,gain,delay,name\n22.5,10,2.5,-3,1.25,Sub #1,2 share an amp\n-110,0,4",
        "az el r gain delay name\n22.5 10 2.5 -3 1.25 Sub #1,2\n-110 0 4",
        "Hall #2,Graz\n22.5 10 2.5 -3 1.25 #N/W\n-110 0 4 #\xc4NDERN!",
        "az el r gain delay name\n22.5 10 2.5 -3 1.25 8\" # was 10\"\n-110 0 4 0 0 Wall #1\tamp A",
        "# name az el\nRing of 2\naz el dist gain delay\n22.5 10 2.5 -3 1.25\n-110 0 4",
        "# el az dist gain delay\naz el dist gain delay\n22.5 10 2.5 -3 1.25\n-110 0 4",
    };
    /* NOLINTEND(bugprone-suspicious-missing-comma) */
    for (int i = 0; i < COUNT_OF(TEXTS); i++) {
        check_case("%s", TEXTS[i]);
        assert_two_speakers(TEXTS[i], strlen(TEXTS[i]));
    }
}

TEST(it_reads_utf16_and_utf32_with_or_without_a_mark)
{
    const char *text = "22.5 10 2.5 -3 1.25\r\n-110 0 4\r\n";
    for (size_t form = 0; form < 8; form++) {
        const size_t unit = form & 1 ? 4 : 2;
        uint8_t bytes[256] = {0};
        size_t size = 0;
        for (int i = form & 2 ? -1 : 0; i < (int)strlen(text); i++, size += unit) {
            const unsigned code = i < 0 ? 0xfeff : (unsigned char)text[i];
            bytes[size + (form & 4 ? unit - 1 : 0)] = (uint8_t)code;
            bytes[size + (form & 4 ? unit - 2 : 1)] = (uint8_t)(code >> 8);
        }
        check_case("form %d", (int)form);
        assert_two_speakers(bytes, size);
    }
}

TEST(what_is_wrong_or_ambiguous_names_its_line_and_changes_nothing)
{
    static const struct {
        const char *text;
        int line;
        const char *words;
    } CASES[] = {
        {"", 0, "no speakers"},
        {"# only this\n", 0, "no speakers"},
        {"30 0\r\n\r\n-30", 3, "elevation is missing"},
        {"3O 0\n-30 0", 1, "azimuth is '3O'"},
        {"O 0\n-30 0", 1, "azimuth is 'O'"},
        {"30 0\nnan 0", 2, "azimuth is 'nan'"},
        {"30 0\n0 91", 2, "from -90 to 90"},
        {"30 0 1e999", 1, "distance"},
        {"30 0 0", 1, "distance"},
        {"30 0 1 0 -1", 1, "delay"},
        {"30 0 1 0 0 7", 1, "6 values"},
        {"30 0 2\n-30 0", 2, "no distance"},
        {"30 0\n-30 0\n330 0", 3, "same direction as that of line 2"},
        {"30 0\n22,5", 2, "decimal"},
        {"30,0,2\n22,5,10,2", 2, "decimal"},
        {"22,5, 10", 1, "decimal"},
        {"30\t0\t2\t\t5", 1, "spare tab"},
        {"name\taz\tel\tdist\n\t30\t10\t2", 2, "spare tab"},
        {"L 30 0\nR -30 0", 1, "azimuth is 'L'"},
        {"azimuth;elevation;distance (cm)\n30;0;90", 1, "'cm'"},
        {"azimuth elevation height\n30 0 2", 1, "'height'"},
        {"azimuth distance\n30 2", 1, "no elevation"},
        {"az;el;height\n30;0;2", 1, "'height'"},
        {"30,0\n#DIV/0!,0", 2, "'#DIV/0!'"},
        {"30 0 2 #N/A", 1, "gain"},
        {"30;0\n#N/D;0\n90;0", 2, "'#N/D'"},
        {"30;0\n#\xc2\xa1VALOR!;0", 2, "VALOR!"},
        {"az;el;distance (in)\n30;0;96", 1, "'in'"},
        {"22\xb0"
         "5 0",
         1, "azimuth"},
        {"name az el dist\nSpk 1 30 5\nSpk 2 -30 5\nSpk 3 0 5", 2, "counts the speakers"},
        {"30\t0\t2\n\t10\t2\t3", 2, "spare tab"},
        {"# name az el\nFront left 30 0\nCentre 0 0\nLs 110 0", 3, "azimuth is 'Centre'"},
        {"x y z\n10 0 2\n0 10 2", 1, "unknown"},
        {"1 30 20\n2 -30 20\n3 0 20", 1, "counts the speakers"},
        {"1 30 0\n2 -30 0\n3 110 0", 1, "distance"},
        {"0.52 0\n-0.52 0\n3.14 0", 1, "radians"},
        {"nr az el\n1 30 0\n3 -30 0\n2 0 0", 3, "out of order"},
    };
    for (int i = 0; i < COUNT_OF(CASES); i++) {
        check_case("%s", CASES[i].text);
        layout.count = -1;
        assert_near(layout_parse(&layout, CASES[i].text, strlen(CASES[i].text), &error), false, 0);
        assert_near(error.line, CASES[i].line, 0);
        if (!strstr(error.text, CASES[i].words)) fail_msg("%s\n%s", CASES[i].text, error.text);
        assert_int_equal(layout.count, -1);
    }
}

TEST(it_takes_256_speakers_and_no_more)
{
    char text[4096];
    size_t size = 0, size_of_256 = 0;
    for (int s = 0; s <= MAX_SPEAKERS; s++) {
        size_of_256 = size;
        size += (size_t)snprintf(text + size, sizeof text - size, "%d 0\n", s - 100);
    }
    assert_true(layout_parse(&layout, text, size_of_256, &error));
    assert_false(layout_parse(&layout, text, size, &error));
    assert_int_equal(error.line, 257);
}

RUN_TESTS(cmocka_unit_test(it_reads_the_same_however_it_was_saved),
          cmocka_unit_test(it_reads_utf16_and_utf32_with_or_without_a_mark),
          cmocka_unit_test(what_is_wrong_or_ambiguous_names_its_line_and_changes_nothing),
          cmocka_unit_test(it_takes_256_speakers_and_no_more))
