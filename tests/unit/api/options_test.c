/* The options, against what the header and docs/reference.md say of them. */
#include "base/numbers.h"
#include "support/api_host.h"

#include <math.h>

enum { SO = 1 << API_SOURCE, SI = 1 << API_SINK, C = 1 << API_CLIENT, HOUR_MS = 3600000 };

static const struct row {
    int option, kinds;
    double initial, least, most;
    bool is_whole, takes_auto;
} ROWS[] = {
    {AOOT_OPTION_PACKET_BYTES, SO, 1200, 146, 4096, .is_whole = true},
    {AOOT_OPTION_PACKET_BYTES, SI, 1200, 101, 4096, .is_whole = true},
    {AOOT_OPTION_PACKET_BYTES, C, 1200, 150, 4096, .is_whole = true},
    {AOOT_OPTION_BINARY, SO | SI | C, 1, 0, 1, .is_whole = true},
    {AOOT_OPTION_TTL, SO | SI, AOOT_AUTO, 0, 255, .is_whole = true},
    {AOOT_OPTION_DSCP, SO | SI, AOOT_AUTO, 0, 63, .is_whole = true},
    {AOOT_OPTION_PING_MS, SO | SI, 1000, 0, .most = HOUR_MS},
    {AOOT_OPTION_RESAMPLER, SO | SI, AOOT_RESAMPLER_SINC, 0, 3, .is_whole = true},
    {AOOT_OPTION_DYNAMIC_RESAMPLING, SO | SI, 1, 0, 1, .is_whole = true},
    {AOOT_OPTION_DLL_BANDWIDTH_HZ, SO | SI, 0.012, 0, .most = 1},
    {AOOT_OPTION_PROTOCOL, SO, AOOT_PROTOCOL_AUTO, 0, 4, .is_whole = true},
    {AOOT_OPTION_FEC_PERCENT, SO, 0, 0, .most = 400},
    {AOOT_OPTION_ADAPT, SO, 0, 0, 1, .is_whole = true},
    {AOOT_OPTION_REDUNDANCY, SO, 1, 1, 16, .is_whole = true},
    {AOOT_OPTION_HISTORY_MS, SO, AOOT_AUTO, 0, 10000, .takes_auto = true},
    {AOOT_OPTION_QUEUE_MS, SO, 25, 0, .most = 10000},
    {AOOT_OPTION_STREAM_TIME_MS, SO, 1000, 0, .most = HOUR_MS},
    {AOOT_OPTION_AUTO_INVITE, SO, 1, 0, 1, .is_whole = true},
    {AOOT_OPTION_GATE, SO, 0, 0, 1, .is_whole = true},
    {AOOT_OPTION_GATE_DB, SO, -60, -200, .most = 0},
    {AOOT_OPTION_GATE_HOLD_MS, SO, 100, 0, .most = HOUR_MS},
    {AOOT_OPTION_OPUS_KBITS, SO, AOOT_AUTO, 1, 131072, .takes_auto = true},
    {AOOT_OPTION_OPUS_COMPLEXITY, SO, 9, 0, 10, .is_whole = true},
    {AOOT_OPTION_OPUS_SIGNAL, SO, AOOT_SIGNAL_AUTO, 0, 2, .is_whole = true},
    {AOOT_OPTION_RTP_PACKET_MS, SO, 1, 0.1, .most = 100},
    {AOOT_OPTION_RTP_PAYLOAD_TYPE, SO, AOOT_AUTO, 0, 127, true, true},
    {AOOT_OPTION_LATENCY_MS, SI, 25, 0, 10000, .takes_auto = true},
    {AOOT_OPTION_SYNC, SI, AOOT_SYNC_OFF, 0, 2, .is_whole = true},
    {AOOT_OPTION_OFFSET_MS, SI, 0, -10000, .most = 10000},
    {AOOT_OPTION_BUFFER_MS, SI, 0, 0, .most = 20000},
    {AOOT_OPTION_MIX, SI, AOOT_MIX_SUM, 0, 1, .is_whole = true},
    {AOOT_OPTION_CONCEAL, SI, 1, 0, 1, .is_whole = true},
    {AOOT_OPTION_DEGRADE, SI, AOOT_DEGRADE_RESOLUTION, 0, 1, .is_whole = true},
    {AOOT_OPTION_RESEND, SI, 1, 0, 1, .is_whole = true},
    {AOOT_OPTION_RESEND_LIMIT, SI, 16, 1, 65536, .is_whole = true},
    {AOOT_OPTION_RESEND_INTERVAL_MS, SI, 0, 0, .most = 10000},
    {AOOT_OPTION_ARRIVALS, SI, 0, 0, 1, .is_whole = true},
};

/* A source has Opus, so that it has all its options. */
static aoot_object *create(int kind)
{
    aoot_object *object = NULL;
    if (kind == C) assert_ok(aoot_client_create(&object));
    if (kind == SI) assert_ok(aoot_sink_create(&object, 48000, 2, 64));
    if (kind != SO) return object;
    assert_ok(aoot_source_create(&object, 48000, 2, 64));
    assert_ok(aoot_source_set_format(object, &(aoot_format){.codec = AOOT_CODEC_OPUS}));
    return object;
}

/* Setting the one has left all others as they were at first. */
static void expect_values(aoot_object *object, int kind, int option, double value)
{
    for (const struct row *row = ROWS; row < ROWS + COUNT_OF(ROWS); row++)
        if (row->kinds & kind)
            assert_near(api_option(object, row->option),
                        row->option == option ? value : row->initial, 1e-12);
}

static void check_row(const struct row *row, int kind)
{
    check_case("option %d of kind %d", row->option, kind);
    aoot_object *object = create(kind);
    double least = NAN, most = NAN;
    assert_ok(aoot_get_range(object, row->option, &least, &most));
    assert_near(least, row->least, 0);
    assert_near(most, row->most, 0);

    const double fraction = row->is_whole ? least + 0.5 : NAN;
    const double wrong[] = {least - 4, most + 1, fraction, INFINITY, -INFINITY, 1e300};
    for (int i = 0; i < COUNT_OF(wrong); i++)
        assert_result(aoot_set(object, row->option, wrong[i]), AOOT_ERROR_ARGUMENT, "AOOT_OPTION_");
    if (!row->takes_auto && least >= 0)
        assert_result(aoot_set(object, row->option, AOOT_AUTO), AOOT_ERROR_ARGUMENT, "expected");
    expect_values(object, kind, row->option, row->initial);

    const double right[] = {least, most, row->takes_auto ? AOOT_AUTO : least};
    for (int i = 0; i < COUNT_OF(right); i++) {
        assert_ok(aoot_set(object, row->option, right[i]));
        aoot_poll(object);
        expect_values(object, kind, row->option, right[i]);
    }
    aoot_destroy(object);
}

TEST(defaults_and_ranges)
{
    for (int kind = SO; kind <= C; kind <<= 1)
        for (int i = 0; i < COUNT_OF(ROWS); i++)
            if (ROWS[i].kinds & kind) check_row(&ROWS[i], kind);
}

TEST(no_other_option_can_be_set)
{
    for (int kind = SO; kind <= C; kind <<= 1) {
        aoot_object *object = create(kind);
        for (int option = -1; option < 1000; option++) {
            bool is_listed = false;
            for (int i = 0; i < COUNT_OF(ROWS); i++)
                is_listed |= ROWS[i].option == option && ROWS[i].kinds & kind;
            check_case("option %d of kind %d", option, kind);
            if (!is_listed) assert_between(aoot_set(object, option, 1), -INFINITY, -1);
        }
        aoot_destroy(object);
    }
}

TEST(each_misuse_has_its_result)
{
    aoot_object *source = create(SO), *sink = create(SI);
    const aoot_endpoint there = api_loopback(api_bind_anywhere(sink, 1), 1);
    double value = 0;
    assert_result(aoot_set(sink, 999, 1), AOOT_ERROR_UNSUPPORTED, "999");
    assert_result(aoot_set(sink, AOOT_OPTION_GATE, 1), AOOT_ERROR_KIND, "AOOT_OPTION_GATE");
    assert_result(aoot_set(sink, AOOT_OPTION_PORT, 1), AOOT_ERROR_ARGUMENT, "cannot be set");
    assert_result(aoot_get(sink, AOOT_OPTION_GAIN, &value), AOOT_ERROR_ARGUMENT, "endpoint");
    assert_result(aoot_get(sink, AOOT_OPTION_PORT, NULL), AOOT_ERROR_ARGUMENT, "NULL");
    assert_result(aoot_get_range(sink, AOOT_OPTION_MIX, &value, NULL), AOOT_ERROR_ARGUMENT, "NULL");
    assert_result(aoot_set_for(sink, &there, AOOT_OPTION_MIX, 0), AOOT_ERROR_ARGUMENT, "endpoint");
    assert_result(aoot_set_for(sink, &there, AOOT_OPTION_GAIN, NAN), AOOT_ERROR_ARGUMENT, "1000");
    assert_result(aoot_set_for(sink, &there, AOOT_OPTION_ROUTE, 256), AOOT_ERROR_ARGUMENT, "255");
    assert_result(aoot_set_for(source, &there, AOOT_OPTION_ONSET, 1), AOOT_ERROR_ENDPOINT,
                  " 1 is not");
    assert_result(aoot_set(source, AOOT_OPTION_RTP_PAYLOAD_TYPE, 72), AOOT_ERROR_ARGUMENT, "96");
    assert_result(aoot_sink_set_auto_latency(sink, 50, 20), AOOT_ERROR_ARGUMENT, "50 to 10000");
    assert_result(aoot_sink_set_auto_latency(sink, NAN, AOOT_AUTO), AOOT_ERROR_ARGUMENT, "least");
    assert_near(api_option(sink, AOOT_OPTION_LATENCY_MS), 25, 0);
    assert_ok(aoot_sink_set_auto_latency(sink, 2000, AOOT_AUTO));
    assert_near(api_option(sink, AOOT_OPTION_LATENCY_MS), AOOT_AUTO, 0);
    aoot_destroy(source);
    aoot_destroy(sink);
}

TEST(opus_options_last_until_the_next_format)
{
    aoot_object *source = create(SO);
    assert_ok(aoot_set(source, AOOT_OPTION_OPUS_KBITS, AOOT_MAXIMUM));
    assert_ok(aoot_prepare(source, 44100, 1, 64));
    assert_near(api_option(source, AOOT_OPTION_OPUS_KBITS), AOOT_MAXIMUM, 0);
    assert_ok(aoot_source_set_format(source, &(aoot_format){.codec = AOOT_CODEC_OPUS}));
    assert_near(api_option(source, AOOT_OPTION_OPUS_KBITS), AOOT_AUTO, 0);
    assert_ok(aoot_source_set_format(source, &(aoot_format){0}));
    assert_result(aoot_set(source, AOOT_OPTION_OPUS_KBITS, 64), AOOT_ERROR_STATE, "pcm");
    assert_result(aoot_get(source, AOOT_OPTION_OPUS_SIGNAL, &(double){0}), AOOT_ERROR_STATE, "pcm");
    aoot_destroy(source);
}

RUN_TESTS(cmocka_unit_test(defaults_and_ranges), cmocka_unit_test(no_other_option_can_be_set),
          cmocka_unit_test(each_misuse_has_its_result),
          cmocka_unit_test(opus_options_last_until_the_next_format))
