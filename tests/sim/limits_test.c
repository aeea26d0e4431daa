/* Past a limit there is one clear message, and the rest plays on. */
#include "support/draft_source.h"
#include "support/meters.h"

static struct duo playing_duo(void)
{
    const struct duo duo = duo_create(
        (struct duo_plan){.network.delay_ms = 1, .format = pcm_format(1, 48000, 64, PCM_FLOAT32)});
    world_run(duo.world, 0.2);
    return duo;
}

/* Ends the world. */
static void expect_one_problem(struct duo duo, const char *words)
{
    world_run(duo.world, 0.2);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_PROBLEM), 1);
    const char *text = nth_event(&duo.speaker->log, EVENT_PROBLEM, 0)->event->text;
    if (!strstr(text, words) || !strstr(text, "10.0.0.1 9000")) fail_msg("it says: %s", text);
    assert_between(damaged_ms(duo.speaker, 0.1, duo.world->now), 0, 0);
    world_destroy(duo.world);
}

TEST(a_sink_takes_256_sources)
{
    struct duo duo = playing_duo();
    struct draft_source source = draft_source_for(duo.sender, duo.speaker);
    for (source.id = 100; source.id < 400; source.id++) draft_send_format(&source);
    world_run(duo.world, 0.1);
    struct endpoint sources[MAX_FAR_ENDS];
    assert_int_equal(sink_list_sources(duo.sink, sources), MAX_FAR_ENDS);

    world_run(duo.world, 11);
    assert_int_equal(sink_list_sources(duo.sink, sources), 1);
    draft_send_format(&source);
    world_run(duo.world, 0.1);
    assert_int_equal(sink_list_sources(duo.sink, sources), 2);
    expect_one_problem(duo, "256 sources");
}

TEST(a_source_takes_256_sinks)
{
    struct duo duo = playing_duo();
    struct endpoint sink = *speaker_endpoint(duo.speaker), sinks[MAX_FAR_ENDS];
    assert_non_null(source_add_sink(duo.source, &sink, true));
    for (sink.id = 101; sink.id < 100 + MAX_FAR_ENDS; sink.id++)
        assert_null(source_add_sink(duo.source, &sink, true));
    assert_non_null(strstr(source_add_sink(duo.source, &sink, true), "256"));
    assert_non_null(source_remove_sink(duo.source, &sink));
    assert_int_equal(source_list_sinks(duo.source, sinks), MAX_FAR_ENDS);

    struct speaker *last = speaker_create(duo.receiver, sink.id - 1, 1, with_latency(25));
    struct speaker *surplus = speaker_create(duo.receiver, sink.id, 1, with_latency(25));
    sink_invite(surplus->sink, mic_endpoint(duo.mic), NULL);
    world_run(duo.world, 0.1);
    assert_between(damaged_ms(duo.speaker, 0.1, 0.3), 0, 0);
    assert_between(damaged_ms(last, 0.25, 0.3), 0, 0);
    assert_string_equal(event_story(&surplus->log), "invite_decline");

    source_remove_all_sinks(duo.source);
    world_run(duo.world, 0.01);
    assert_int_equal(count_events(&duo.mic->log, EVENT_REMOVE), MAX_FAR_ENDS);
    world_destroy(duo.world);
}

TEST(a_format_past_a_limit_is_refused_once)
{
    const struct {
        struct format format;
        const char *words;
    } cases[] = {
        {pcm_format(257, 48000, 64, PCM_INT16), "256"},
        {pcm_format(1, 999, 64, PCM_INT16), "rate"},
        {pcm_format(1, 48000, 8193, PCM_INT16), "8192"},
        {pcm_format(256, 48000, 8192, PCM_FLOAT64), "MiB"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        struct duo duo = playing_duo();
        struct draft_source source = draft_source_for(duo.sender, duo.speaker);
        source.id = 7;
        source.format = cases[i].format;
        for (int block = 0; block < 100; block++) {
            if (block % 50 == 0) draft_send_format(&source);
            draft_send_block(&source, (const uint8_t *)"abcd", 4);
            world_run(duo.world, 0.002);
        }
        assert_between(duo.back->sent[MESSAGE_REQUEST], 0, 1);
        expect_one_problem(duo, cases[i].words);
    }
}

TEST(a_sink_holds_256_mib)
{
    struct duo duo = playing_duo();
    struct draft_source source = draft_source_for(duo.sender, duo.speaker);
    source.format = pcm_format(256, 48000, 2048, PCM_INT16);
    for (source.id = 100; source.id < 300; source.id++) draft_send_format(&source);
    expect_one_problem(duo, "256 MiB");
}

TEST(a_stream_that_plays_outlasts_a_flood_of_formats)
{
    struct duo duo = playing_duo();
    struct draft_source source = draft_source_for(duo.sender, duo.speaker);
    source.id = 7;
    for (source.salt = 0; source.salt < 1100; source.salt++) draft_send_format(&source);
    expect_one_problem(duo, "stream");
}

TEST(extreme_formats_play)
{
    const struct format formats[] = {
        pcm_format(256, 48000, 64, PCM_INT16), pcm_format(1, 48000, 1, PCM_FLOAT32),
        pcm_format(16, 48000, 8192, PCM_FLOAT64), pcm_format(1, MIN_RATE_HZ, 1, PCM_INT24),
        pcm_format(1, MAX_RATE_HZ, 8192, PCM_INT24)};
    for (int i = 0; i < COUNT_OF(formats); i++) {
        check_case("format %d", i);
        struct duo duo =
            duo_create((struct duo_plan){.format = formats[i], .signal = constant_signal(0.25)});
        world_run(duo.world, formats[i].channels == 256 ? 0.15 : 0.5);
        assert_near(sample_at(duo.speaker, formats[i].channels - 1, duo.speaker->frames - 1), 0.25,
                    1e-3);
        assert_between(largest_step(duo.speaker, 0, duo.world->now - 0.1, duo.world->now), 0, 1e-4);
        world_destroy(duo.world);
    }
}

static float poison(const struct signal *signal, int channel, int64_t frame, double seconds)
{
    static const float poisons[] = {NAN, INFINITY, -INFINITY, 3e38F, -3e38F, 1e18F, 1e-42F};
    const struct signal tone = probe_signal();
    const bool is_poisoned = seconds < signal->level && frame % 5 < 2;
    return is_poisoned ? poisons[frame / 500 % COUNT_OF(poisons)]
                       : tone.sample(&tone, channel, frame, seconds);
}

TEST(nan_and_infinity_never_come_out)
{
    const struct signal signal = {.sample = poison, .level = 0.4};
    const struct format formats[] = {pcm_format(1, 48000, 64, PCM_FLOAT32),
                                     pcm_format(1, 44100, 64, PCM_FLOAT64),
                                     pcm_format(1, 48000, 64, PCM_INT16),
                                     pcm_format(1, 96000, 64, PCM_INT24), opus_format(1, 480)};
    for (int i = 0; i < 2 * COUNT_OF(formats); i++) {
        check_case("format %d", i / 2);
        struct duo duo = duo_create((struct duo_plan){
            .format = formats[i / 2], .signal = signal, .latency_ms = 1, .is_exact = i % 2});
        sink_set_gain(duo.sink, mic_endpoint(duo.mic), MAX_GAIN);
        struct draft_source source = draft_source_for(duo.sender, duo.speaker);
        source.id = 7;
        source.signal = signal;
        draft_send_format(&source);
        duo.out->conditions.loss = 0.1;
        draft_stream(&source, 0.4);
        duo.out->conditions.loss = 0;
        sink_set_gain(duo.sink, mic_endpoint(duo.mic), 1);
        world_run_until(duo.world, 1.5);
        assert_between(peak(duo.speaker, 0, 0, 1.5), 0, 3e38);
        assert_between(damaged_ms(duo.speaker, 1.3, 1.5), 0, 0);
        world_destroy(duo.world);
    }
}

/* Follows some packets with a damaged copy. */
static bool add_damage(void *is_busy, const struct sending *sending)
{
    struct world *world = sending->from->world;
    const bool is_common = sending->message && sending->message->kind == MESSAGE_DATA;
    if (*(bool *)is_busy || (is_common && world_random(world, 0, 1) > 0.2)) return true;
    *(bool *)is_busy = true;
    for (int copy = 0; copy < (is_common ? 1 : 8); copy++) {
        uint8_t bytes[MAX_PACKET_BYTES];
        const size_t size = sending->packet->size;
        memcpy(bytes, sending->packet->bytes, size);
        const double reach = lesser((double)size, is_common ? 64 : 200);
        bytes[(int)world_random(world, 0, reach)] ^= (uint8_t)world_random(world, 1, 256);
        network_send(sending->from, &(struct packet){sending->packet->address, size, bytes});
    }
    *(bool *)is_busy = false;
    return true;
}

TEST(damaged_packets_are_counted_and_the_next_stream_is_clean)
{
    for (int seed = 0; seed < 12; seed++) {
        check_case("seed %d", seed);
        struct duo duo = duo_create((struct duo_plan){
            .seed = (uint64_t)seed,
            .network = {.delay_ms = 1, .jitter_ms = 1, .loss = 0.02},
            .format = seed % 4 ? pcm_format(1, 48000, 256, PCM_FLOAT32) : opus_format(1, 480),
            .latency_ms = 40,
            .sync = (enum sync_mode)(seed % 3)});
        duo.world->network.hook = add_damage;
        duo.world->network.context = &(bool){false};
        for (int i = 0; i < 4; i++) {
            source_start(duo.source, 0, NULL);
            source_send_cue(duo.source, 0, 0,
                            &(struct typed_data){DATA_TEXT, 1, (const uint8_t *)"x"});
            sink_invite(duo.sink, mic_endpoint(duo.mic), NULL);
            world_run(duo.world, 0.2);
        }
        duo.world->network.hook = NULL;
        duo.out->conditions.loss = 0;
        world_run(duo.world, 1);
        source_start(duo.source, 0, NULL);
        world_run_until(duo.world, 4);
        assert_true(duo.receiver->demux.malformed_packets > 0);
        assert_between(peak(duo.speaker, 0, 0, 4), 0, 3e38);
        assert_between(damaged_ms(duo.speaker, 3.5, 4), 0, 0);
        world_destroy(duo.world);
    }
}

RUN_TESTS(cmocka_unit_test(a_sink_takes_256_sources), cmocka_unit_test(a_source_takes_256_sinks),
          cmocka_unit_test(a_format_past_a_limit_is_refused_once),
          cmocka_unit_test(a_sink_holds_256_mib),
          cmocka_unit_test(a_stream_that_plays_outlasts_a_flood_of_formats),
          cmocka_unit_test(extreme_formats_play), cmocka_unit_test(nan_and_infinity_never_come_out),
          cmocka_unit_test(damaged_packets_are_counted_and_the_next_stream_is_clean))
