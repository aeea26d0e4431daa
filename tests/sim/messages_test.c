/* What travels beside the audio: events, invitations, cues and statistics. */
#include "support/meters.h"

static const struct conditions LAN = {.delay_ms = 2, .jitter_ms = 0.5};
static const struct typed_data HELLO = {DATA_TEXT, 5, (const uint8_t *)"hello"};

TEST(a_plain_stream_tells_its_life_in_order)
{
    struct duo duo =
        duo_create((struct duo_plan){.network = LAN, .sender.wall_error = 7, .is_stopped = true});
    const struct event_log *log = &duo.speaker->log;
    world_run(duo.world, 1);
    assert_string_equal(event_story(log), "");
    source_start(duo.source, 0, &HELLO);
    world_run(duo.world, 3.5);
    source_stop(duo.source, 0);
    world_run(duo.world, 11);
    assert_string_equal(event_story(log),
                        "add format start state2 latency state1 state0 stop remove");
    assert_string_equal(event_story(&duo.mic->log), "add");
    for (int i = 0; i < log->count; i++)
        assert_true(endpoint_equal(&log->entries[i].event->endpoint, mic_endpoint(duo.mic)));

    const struct format format = pcm_format(3, 48000, 64, PCM_FLOAT32);
    assert_true(format_equal(&nth_event(log, EVENT_FORMAT, 0)->event->format, &format));
    assert_content(nth_event(log, EVENT_START, 0)->event->content, HELLO.type, HELLO.bytes,
                   HELLO.size);
    const double *parts = nth_event(log, EVENT_LATENCY, 0)->event->figures;
    assert_near(parts[0] + parts[1] + parts[2] + 2, latency_ms(duo.speaker, 4), 0.3);
    assert_near(nth_event(log, EVENT_STOP, 0)->seconds, 4.53, 0.005);
    assert_near(nth_event(log, EVENT_REMOVE, 0)->seconds, 14.5, 0.5);

    assert_int_equal(count_events(log, EVENT_TIME), 4);
    const struct logged_event *stamp = nth_event(log, EVENT_TIME, -1);
    assert_near(stamp->event->figures[1] - WORLD_EPOCH, stamp->seconds, 0.002);
    assert_near(1e3 * (stamp->event->figures[1] - stamp->event->figures[0] + 7),
                latency_ms(duo.speaker, 4), 0.1);
    world_destroy(duo.world);
}

TEST(a_stream_that_replaces_another_stops_it_first)
{
    struct duo duo = duo_create((struct duo_plan){.network = LAN});
    const struct format format = opus_format(1, 240);
    world_run(duo.world, 0.2);
    source_start(duo.source, 0, NULL);
    world_run(duo.world, 0.2);
    source_set_format(duo.source, &format);
    world_run(duo.world, 0.2);
    assert_string_equal(event_story(&duo.speaker->log), "add format start state2 latency state1 "
                                                        "stop start state2 latency state1 "
                                                        "stop format start state2 latency state1");
    world_destroy(duo.world);
}

TEST(an_outage_is_told_as_an_underrun)
{
    struct duo duo = duo_create((struct duo_plan){.network = LAN});
    world_run(duo.world, 0.5);
    duo.out->conditions.is_down = true;
    world_run(duo.world, 0.5);
    duo.out->conditions.is_down = false;
    world_run(duo.world, 0.5);
    assert_string_equal(event_story(&duo.speaker->log),
                        "add format start state2 latency state1 state0 underrun latency state1");
    assert_between(sum_events(&duo.speaker->log, EVENT_BLOCK_DROPPED), 350, 376);
    world_destroy(duo.world);
}

TEST(a_sink_without_dsp_lets_go_of_what_has_ended)
{
    struct duo duo = duo_create((struct duo_plan){.network = LAN, .is_stopped = true});
    duo.receiver->is_dsp_off = true;
    for (int i = 0; i < 1500; i++) {
        source_start(duo.source, 0, NULL);
        source_send_cue(duo.source, 0, 0, &HELLO);
        source_stop(duo.source, 64);
        world_run(duo.world, 0.004);
    }
    world_run(duo.world, 1.5);
    duo.receiver->is_dsp_off = false;
    world_run(duo.world, 11);
    assert_between(peak(duo.speaker, 0, 0, 18), 0, 0);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_CUE), 0);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_PROBLEM), 0);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_REMOVE), 1);
    world_destroy(duo.world);
}

TEST(pings_tell_both_ways_at_the_set_interval)
{
    struct duo duo = duo_create((struct duo_plan){.network.delay_ms = 3});
    duo.out->conditions.delay_ms = 12;
    duo.mic->settings.ping_ms = duo.speaker->settings.ping_ms = 250;
    source_configure(duo.source, &duo.mic->settings);
    sink_configure(duo.sink, &duo.speaker->settings);
    world_run(duo.world, 3);
    const struct event_log *logs[] = {&duo.mic->log, &duo.speaker->log};
    for (int i = 0; i < 2; i++) {
        assert_between(count_events(logs[i], EVENT_PING), 11, 13);
        const struct event *ping = nth_event(logs[i], EVENT_PING, -1)->event;
        assert_int_equal(ping->figure_count, i == 0 ? 5 : 4);
        assert_near(ping->figures[i], 12, 0.05);
        assert_near(ping->figures[1 - i], 3, 0.05);
        assert_near(ping->figures[2], 15, 0.05);
    }

    duo.mic->settings.ping_ms = duo.speaker->settings.ping_ms = 0;
    source_configure(duo.source, &duo.mic->settings);
    sink_configure(duo.sink, &duo.speaker->settings);
    world_run(duo.world, 0.1);
    const long packets = route_packets(duo.back);
    world_run(duo.world, 3);
    assert_int_equal(route_packets(duo.back), packets);
    world_destroy(duo.world);
}

TEST(pings_may_be_far_more_frequent_than_the_round_trip)
{
    struct duo duo = duo_create((struct duo_plan){.network.delay_ms = 150});
    duo.mic->settings.ping_ms = 10;
    source_configure(duo.source, &duo.mic->settings);
    world_run(duo.world, 3);
    const struct logged_event *ping = nth_event(&duo.mic->log, EVENT_PING, -1);
    assert_near(ping->seconds, 3, 0.02);
    assert_near(ping->event->figures[2], 300, 0.05);
    world_destroy(duo.world);
}

TEST(statistics_agree_with_the_network)
{
    for (int repairs = 0; repairs < 2; repairs++) {
        check_case("repairs %d", repairs);
        struct duo duo = duo_create((struct duo_plan){.network = {.delay_ms = 15, .jitter_ms = 1},
                                                      .sender.card_ppm = 70,
                                                      .receiver.card_ppm = -30,
                                                      .latency_ms = repairs ? 150 : 10});
        world_run(duo.world, 1);
        duo.out->conditions.loss = 0.03;
        world_run(duo.world, 8);
        const double loss = mic_stat(duo.mic, "loss");
        duo.out->conditions.loss = 0;
        world_run(duo.world, 2.5);

        const double lost = (double)duo.out->lost[MESSAGE_DATA], blocks = duo.world->now * 750;
        const double resent = (double)duo.out->sent[MESSAGE_DATA] - blocks;
        assert_near(loss, repairs ? 0 : 0.03, 0.02);
        assert_near(speaker_stat(duo.speaker, "lost"), lost, repairs ? 0.07 * lost : 0);
        assert_near(speaker_stat(duo.speaker, "concealed"), repairs ? 0 : lost, 0);
        assert_near(speaker_stat(duo.speaker, "repaired"), repairs * lost, 0.07 * lost);
        assert_near(speaker_stat(duo.speaker, "resent"), repairs * lost, 0.07 * lost);
        assert_near(mic_stat(duo.mic, "resent"), resent, 3);
        assert_near(speaker_stat(duo.speaker, "round_trip_ms"), 31, 0.7);
        assert_near(mic_stat(duo.mic, "round_trip_ms"), 31, 0.7);
        assert_near(speaker_stat(duo.speaker, "jitter_ms"), 1, 0.3);
        assert_near(speaker_stat(duo.speaker, "drift_ppm"), 100, 5);
        assert_near(speaker_stat(duo.speaker, "latency_ms"), latency_ms(duo.speaker, 11.5), 0.3);
        assert_near(speaker_stat(duo.speaker, "bitrate_kbps"), 750 * (768 + 64) / 125.0, 50);
        assert_near(mic_stat(duo.mic, "bitrate_kbps"), 750 * (768 + 64) / 125.0, 50);
        world_destroy(duo.world);
    }
}

TEST(the_fill_ratio_rests_at_a_half)
{
    struct duo duo = duo_create((struct duo_plan){.network = LAN, .latency_ms = 100});
    double ratio = -1;
    assert_non_null(sink_fill_ratio(duo.sink, mic_endpoint(duo.mic), &ratio));
    assert_non_null(sink_reset(duo.sink, mic_endpoint(duo.mic)));
    world_run(duo.world, 0.5);
    assert_null(sink_fill_ratio(duo.sink, mic_endpoint(duo.mic), &ratio));
    assert_near(ratio, 0.5, 0.02);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(a_plain_stream_tells_its_life_in_order),
          cmocka_unit_test(a_stream_that_replaces_another_stops_it_first),
          cmocka_unit_test(an_outage_is_told_as_an_underrun),
          cmocka_unit_test(a_sink_without_dsp_lets_go_of_what_has_ended),
          cmocka_unit_test(pings_tell_both_ways_at_the_set_interval),
          cmocka_unit_test(pings_may_be_far_more_frequent_than_the_round_trip),
          cmocka_unit_test(statistics_agree_with_the_network),
          cmocka_unit_test(the_fill_ratio_rests_at_a_half))
