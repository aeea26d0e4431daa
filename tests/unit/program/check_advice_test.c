#include "made_path.h"
#include "program/aoo/check/replay.h"
#include "program/aoo/check/signalling.h"

static struct direction_result result_of(struct made_path path, double trip_ms, double most_fec)
{
    struct packet_trace trace;
    struct direction_result result = {.findings = findings_of_made(&path, &trace)};
    const struct advice_conditions conditions = {trip_ms, most_fec, path.loss, path.burst_packets,
                                                 path.jitter_ms};
    assert_true(
        path_advice_of(&trace, &result.findings, &STEREO_LOAD, &conditions, &result.advice));
    packet_trace_release(&trace);
    return result;
}

/* Requests are never lost. */
static struct predicted_gaps gaps_of(struct made_path path, double trip_ms, double latency_ms,
                                     double fec_percent)
{
    struct packet_trace trace;
    struct replay replay;
    const struct path_findings findings = findings_of_made(&path, &trace);
    assert_true(replay_init(&replay, &trace, &findings,
                            (struct return_path){.trip_seconds = trip_ms / 1e3}));
    const struct predicted_gaps gaps = replay_run(&replay, latency_ms, fec_percent, INFINITY);
    replay_release(&replay);
    packet_trace_release(&trace);
    return gaps;
}

/* A minute has 45000 packets. */
TEST(a_replay_agrees_with_the_odds)
{
    const struct made_path path = {.seconds = 60, .loss = 0.004};
    const double lost = 45000 * result_of(path, 0, 0).findings.loss;
    assert_near(gaps_of(path, 100, 20, 0).per_minute, 0.95 * lost, 0.06 * lost);
    assert_between(gaps_of(path, 10, 200, 0).per_minute, 0, 0);

    /* With a window of one packet, a repair packet is a copy, which a burst may take too. */
    const struct made_path heavy = {.seconds = 60, .loss = 0.05};
    assert_near(gaps_of(heavy, 100, 1, 100).per_minute, 45000 * 0.05 * 0.05, 20);
}

TEST(an_outage_is_resent_if_the_latency_covers_it)
{
    const struct made_path path = {.outage_ms = 300};
    assert_near(gaps_of(path, 10, 100, 0).per_minute, 2, 0.01);
    assert_near(gaps_of(path, 10, 100, 0).mean_ms, 210, 10);
    assert_between(result_of(path, 10, 100).advice.safe.latency_ms, 310, 400);
}

TEST(a_clean_path_gets_a_low_latency_and_nothing_else)
{
    const struct direction_result result =
        result_of((struct made_path){.jitter_ms = 1, .drift_ppm = 300}, 1, 100);
    assert_between(result.advice.safe.latency_ms, 2, 3);
    assert_between(result.advice.safe.fec_percent, 0, 0);
    assert_between(result.advice.safe.gaps_per_minute, 0, 0);
    assert_between(result.advice.quick.latency_ms, 0, 0);
}

TEST(stalls_are_covered_or_counted)
{
    const struct path_advice advice =
        result_of((struct made_path){.seconds = 60, .stall_ms = 150, .stall_every = 12}, 2, 100)
            .advice;
    assert_between(advice.safe.latency_ms, 151, 175);
    assert_between(advice.safe.gaps_per_minute, 0, 0);
    assert_between(advice.quick.delay_ms, PLAYABLE_DELAY_MS - 1, PLAYABLE_DELAY_MS);
    assert_near(advice.quick.gaps_per_minute, 5, 0.01);
    assert_near(advice.quick.gap_ms, 150 - advice.quick.latency_ms, 3);
}

TEST(stalls_that_vary_get_headroom)
{
    const struct made_path path = {.stall_ms = 60, .stall_every = 10, .stall_growth_ms = 20};
    assert_between(result_of(path, 2, 100).advice.safe.latency_ms, 140, 200);
}

TEST(loss_is_resent_nearby_and_repaired_from_afar_if_there_is_room)
{
    const struct made_path path = {.seconds = 10, .jitter_ms = 1, .loss = 0.02};
    const struct advised_setting near = result_of(path, 0.5, 100).advice.safe;
    assert_between(near.fec_percent, 0, 0);
    assert_between(near.latency_ms, 4, 15);
    const struct advised_setting far = result_of(path, 100, 100).advice.safe;
    assert_between(far.fec_percent, 25, 100);
    assert_between(far.latency_ms, 5, 40);
    const struct advised_setting full = result_of(path, 100, 10).advice.safe;
    assert_between(full.fec_percent, 0, 0);
    assert_between(full.latency_ms, 110, 400);
}

TEST(a_short_check_says_so)
{
    static const struct {
        struct made_path path;
        enum check_doubt doubt;
    } cases[] = {
        {{.seconds = 20}, DOUBT_RARE_STALLS},
        {{.seconds = 120}, DOUBT_NONE},
        {{.seconds = 120, .stall_ms = 200, .stall_every = 100}, DOUBT_LONGER_STALLS},
        {{.stall_ms = 200, .stall_every = 10}, DOUBT_NONE},
        {{.stall_ms = 200, .stall_every = 10, .stall_growth_ms = 50}, DOUBT_LONGER_STALLS},
        {{.queue_ms = 50, .queue_seconds = 30}, DOUBT_GROWING_QUEUE},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        check_case("%d", i);
        const struct path_findings findings = result_of(cases[i].path, 2, 100).findings;
        assert_between(path_advice_doubt(&findings), cases[i].doubt, cases[i].doubt);
    }
}

TEST(a_smaller_stream_fits_and_gives_up_as_little_as_it_can)
{
    struct check_load smaller;
    assert_true(check_load_fit(&STEREO_LOAD, 3500, &smaller));
    assert_int_equal(smaller.format.sample_bytes, 3);
    assert_true(check_load_fit(&STEREO_LOAD, 2500, &smaller));
    assert_int_equal(smaller.format.sample_bytes, 2);
    for (int kbits = 50; kbits < 2200; kbits += 50) {
        check_case("%d kbit/s", kbits);
        assert_true(check_load_fit(&STEREO_LOAD, kbits, &smaller));
        assert_int_equal(smaller.format.codec, AOOT_CODEC_OPUS);
        assert_between(check_load_kbits(&smaller), lesser(0.6 * kbits, 297), 0.8 * kbits);
    }
    assert_false(check_load_fit(&STEREO_LOAD, 30, &smaller));
}

TEST(a_round_is_bounded_and_a_damaged_message_harmless)
{
    const struct signalling_message run = {.kind = SIGNALLING_RUN,
                                           .round = 1,
                                           .token = UINT64_C(0xfedcba9876543210),
                                           .run = {STEREO_LOAD, STEREO_LOAD, 60}};
    uint8_t bytes[SIGNALLING_BYTES];
    struct signalling_message read;
    assert_true(signalling_read(bytes, signalling_write(&run, bytes), &read));
    assert_true(read.token == run.token && check_round_is_bounded(&read.run));
    assert_memory_equal(&read.run.back.format, &STEREO_LOAD.format, sizeof STEREO_LOAD.format);
    read.run.seconds = MAX_CHECK_SECONDS + 1;
    assert_false(check_round_is_bounded(&read.run));

    uint64_t random = 1;
    for (int i = 0; i < 20000; i++) {
        signalling_write(&run, bytes);
        for (int n = 0; n < 3; n++)
            bytes[random_int31(&random) % 72] = (uint8_t)random_int31(&random);
        const size_t size = (size_t)(random_int31(&random) % (SIGNALLING_BYTES + 1));
        if (signalling_read(bytes, size, &read) && read.kind == SIGNALLING_RUN &&
            check_round_is_bounded(&read.run))
            assert_between(check_load_kbits(&read.run.back) * read.run.seconds, 0, 5e7);
    }
}

/* The far end chooses the length of a block, its packets, and the round trip. */
TEST(the_shortest_blocks_in_the_most_packets_do_not_overflow)
{
    enum { FRAGMENTS = 2000, BLOCKS = 3 };
    const double block_seconds = 1.0 / AOOT_MAX_RATE_HZ;
    struct packet_trace trace = {0};
    packet_trace_begin(&trace, block_seconds, 1);
    for (int block = 0; block < BLOCKS; block++) {
        for (int i = 0; i < FRAGMENTS; i++) {
            const double time = block * block_seconds;
            const double arrival[] = {block, i, FRAGMENTS, 1, time, time};
            if (i % 500 != 7) assert_true(packet_trace_add(&trace, arrival));
        }
    }
    assert_true(packet_trace_span(&trace, 3) > trace.count);
    struct path_findings findings;
    struct replay replay;
    assert_true(path_findings_of(&trace, 0, &findings));
    assert_true(replay_init(&replay, &trace, &findings, (struct return_path){.trip_seconds = 2.9}));
    assert_true(isfinite(replay_run(&replay, 3000, 0, 0).per_minute));
    replay_release(&replay);
    packet_trace_release(&trace);
}

RUN_TESTS(cmocka_unit_test(a_replay_agrees_with_the_odds),
          cmocka_unit_test(an_outage_is_resent_if_the_latency_covers_it),
          cmocka_unit_test(a_clean_path_gets_a_low_latency_and_nothing_else),
          cmocka_unit_test(stalls_are_covered_or_counted),
          cmocka_unit_test(stalls_that_vary_get_headroom),
          cmocka_unit_test(loss_is_resent_nearby_and_repaired_from_afar_if_there_is_room),
          cmocka_unit_test(a_short_check_says_so),
          cmocka_unit_test(a_smaller_stream_fits_and_gives_up_as_little_as_it_can),
          cmocka_unit_test(a_round_is_bounded_and_a_damaged_message_harmless),
          cmocka_unit_test(the_shortest_blocks_in_the_most_packets_do_not_overflow))
