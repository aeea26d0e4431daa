#include "base/numbers.h"
#include "support/api_host.h"

enum { PCM = AOOT_CODEC_PCM, OPUS = AOOT_CODEC_OPUS, NONE = AOOT_CODEC_NULL };

static aoot_object *create(int channels)
{
    aoot_object *source = NULL;
    assert_ok(aoot_source_create(&source, 44100, channels, 64));
    return source;
}

static void expect_format(aoot_object *source, aoot_format wanted)
{
    aoot_format format;
    assert_ok(aoot_source_get_format(source, &format));
    assert_memory_equal(&format, &wanted, sizeof format);
}

TEST(zeros_are_defaults_and_opus_takes_what_it_has)
{
    static const aoot_format cases[][2] = {
        {{0}, {PCM, 3, 64, 44100, 4, 0}},
        {{PCM, 1, 8192, 1000, 3, 0}, {PCM, 1, 8192, 1000, 3, 0}},
        {{.sample_bytes = 1}, {PCM, 3, 64, 44100, 1, 0}},
        {{.codec = NONE}, {NONE, 1, 64, 44100, 0, 0}},
        {{.codec = OPUS}, {OPUS, 3, 480, 48000, 0, 0}},
        {{OPUS, 2, 319, 16000, 0, AOOT_OPUS_VOIP}, {OPUS, 2, 160, 16000, 0, AOOT_OPUS_VOIP}},
        {{OPUS, 2, 1, 11025, 0, 0}, {OPUS, 2, 120, 48000, 0, 0}},
        {{OPUS, 2, INT32_MAX, INT32_MAX, 0, 0}, {OPUS, 2, 2880, 48000, 0, 0}},
    };
    aoot_object *source = create(3), *without_channels = create(0);
    expect_format(source, cases[0][1]);
    expect_format(without_channels, cases[3][1]);
    for (int i = 0; i < COUNT_OF(cases); i++) {
        assert_ok(aoot_source_set_format(source, &cases[i][0]));
        expect_format(source, cases[i][1]);
    }
    aoot_destroy(source);
    aoot_destroy(without_channels);
}

TEST(a_wrong_field_changes_nothing)
{
    static const struct {
        aoot_format format;
        const char *words;
    } cases[] = {
        {{.codec = -1}, "codec"},
        {{.codec = 3}, "codec"},
        {{.channels = -1}, "negative"},
        {{.channels = INT32_MAX}, "256"},
        {{.block_frames = INT32_MAX}, "8192"},
        {{.rate_hz = 999}, "1000"},
        {{.sample_bytes = 5}, "1, 2, 3, 4 or 8"},
        {{.channels = 256, .block_frames = 8192}, "MiB"},
        {{OPUS, .channels = 256}, "255"},
        {{OPUS, .opus_application = 3}, "application"},
        {{NONE, .rate_hz = INT32_MAX}, "384000"},
    };
    aoot_object *source = create(2);
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_result(aoot_source_set_format(source, &cases[i].format), AOOT_ERROR_FORMAT,
                      cases[i].words);
    assert_result(aoot_source_set_format(source, NULL), AOOT_ERROR_ARGUMENT, "NULL");
    assert_ok(aoot_prepare(source, 48000, 2, 64));
    expect_format(source, (aoot_format){PCM, 2, 64, 48000, 4, 0});
    aoot_destroy(source);
}

TEST(what_was_left_open_follows_the_input_or_a_problem_says_why_not)
{
    aoot_object *source = create(2);
    assert_ok(aoot_source_set_format(source, &(aoot_format){.block_frames = 8192}));
    assert_ok(aoot_prepare(source, 96000, 4, 64));
    expect_format(source, (aoot_format){PCM, 4, 8192, 96000, 4, 0});
    assert_false(aoot_has_events(source));

    assert_ok(aoot_prepare(source, 96000, 256, 64));
    expect_format(source, (aoot_format){PCM, 4, 8192, 96000, 4, 0});
    assert_true(aoot_has_events(source));
    const aoot_event *event = aoot_take_event(source);
    aoot_destroy(source);
    assert_int_equal(event->type, AOOT_EVENT_PROBLEM);
    assert_non_null(strstr(event->text, "cannot follow"));
    aoot_event_free(event);
}

TEST(rtp_formats_and_their_description)
{
    aoot_object *source = create(2), *sink = NULL;
    assert_ok(aoot_sink_create(&sink, 48000, 2, 64));
    static const aoot_format wrong[] = {{PCM, 2, 0, 48000, 4, 0},  {PCM, 2, 0, 0, 2, 0},
                                        {PCM, -1, 0, 48000, 2, 0}, {OPUS, .channels = 3},
                                        {OPUS, .channels = -1},    {.codec = NONE}};
    for (int i = 0; i < COUNT_OF(wrong); i++)
        assert_result(aoot_sink_receive_rtp(sink, &wrong[i], AOOT_AUTO), AOOT_ERROR_FORMAT, "");
    assert_result(aoot_sink_receive_sdp(sink, "x", 1), AOOT_ERROR_FORMAT, "");
    assert_result(aoot_sink_receive_sdp(sink, "x", SIZE_MAX), AOOT_ERROR_ARGUMENT, "too long");

    char text[4096] = "";
    const aoot_endpoint there = api_loopback(api_bind_anywhere(sink, 1), AOOT_ANY_ID);
    assert_ok(aoot_set_name(source, "stage"));
    assert_ok(aoot_source_set_format(source, &(aoot_format){.sample_bytes = 3}));
    assert_result(aoot_source_get_sdp(source, NULL, text, sizeof text), AOOT_ERROR_ENDPOINT, "RTP");
    assert_result(aoot_source_get_sdp(source, &there, text, 0), AOOT_ERROR_ARGUMENT, "needs");
    assert_ok(aoot_source_get_sdp(source, &there, text, sizeof text));
    assert_non_null(strstr(text, "s=stage\r\n"));
    assert_non_null(strstr(text, " L24/44100/2\r\n"));

    assert_ok(aoot_bind(source, there.port, 1));
    assert_ok(aoot_bind(sink, 0, 1));
    assert_ok(aoot_sink_receive_sdp(sink, text, strlen(text)));
    assert_near(api_option(sink, AOOT_OPTION_PORT), there.port, 0);
    aoot_destroy(source);
    aoot_destroy(sink);
}

RUN_TESTS(cmocka_unit_test(zeros_are_defaults_and_opus_takes_what_it_has),
          cmocka_unit_test(a_wrong_field_changes_nothing),
          cmocka_unit_test(what_was_left_open_follows_the_input_or_a_problem_says_why_not),
          cmocka_unit_test(rtp_formats_and_their_description))
