/* Many sources and many sinks: who is heard where, and how loud. */
#include "base/peer_name.h"
#include "support/meters.h"

static const struct conditions LAN = {.delay_ms = 1, .jitter_ms = 1};

static struct mic *constant_mic(struct host *host, int32_t id, double level)
{
    struct mic *mic =
        mic_create(host, id, pcm_format(1, 48000, 64, PCM_FLOAT32), constant_signal(level));
    source_start(mic->source, 0, NULL);
    return mic;
}

static double level_now(const struct speaker *speaker, int channel)
{
    return sample_at(speaker, channel, speaker->frames - 1);
}

TEST(sources_of_any_format_are_summed)
{
    struct world *world = world_create(1, LAN);
    struct speaker *speaker =
        speaker_create(host_create(world, (struct host_plan){0}), 1, 1, with_latency(40));
    const struct format formats[] = {pcm_format(1, 48000, 64, PCM_INT16),
                                     pcm_format(1, 44100, 100, PCM_INT24),
                                     pcm_format(1, 96000, 512, PCM_FLOAT64),
                                     pcm_format(1, 8000, 16, PCM_FLOAT32), opus_format(1, 480)};
    for (int i = 0; i < COUNT_OF(formats); i++) {
        struct host *host = host_create(
            world, (struct host_plan){.rate_hz = i % 2 ? 48000 : 44100, .card_ppm = 20 * i});
        struct mic *mic = mic_create(host, 1, formats[i], tone_signal(500 * (i + 1), 0.1));
        mic_add(mic, speaker);
        source_start(mic->source, 0, NULL);
    }
    world_run(world, 2.1);
    for (int i = 0; i < COUNT_OF(formats); i++)
        assert_near(fit_tone(speaker, 0, 500 * (i + 1), 1.9, 2).level, 0.1, 0.004);
    struct endpoint sources[MAX_FAR_ENDS];
    assert_int_equal(sink_list_sources(speaker->sink, sources), COUNT_OF(formats));
    world_destroy(world);
}

TEST(each_sink_gets_its_own_stream_and_onset)
{
    struct world *world = world_create(2, (struct conditions){.delay_ms = 2, .loss = 0.03});
    struct mic *mic =
        constant_mic(host_create(world, (struct host_plan){.is_ipv6 = true}), 1, 0.25);
    struct speaker *speakers[6];
    struct host *host = NULL;
    for (int i = 0; i < COUNT_OF(speakers); i++) {
        if (i % 2 == 0) host = host_create(world, (struct host_plan){.is_ipv6 = true});
        speakers[i] = speaker_create(host, i, 4, with_latency(40));
        mic_add(mic, speakers[i]);
        assert_null(source_set_sink_onset(mic->source, speaker_endpoint(speakers[i]), i));
    }
    struct speaker *unlisted = speaker_create(host, 99, 1, with_latency(40));
    world_run(world, 1);
    for (int i = 0; i < COUNT_OF(speakers); i++)
        for (int c = 0; c < 4; c++) {
            assert_near(level_now(speakers[i], c), c == i ? 0.25 : 0, 1e-4);
            assert_between(largest_step(speakers[i], c, 0.2, 1), 0, 1e-5);
        }
    assert_between(peak(unlisted, 0, 0, 1), 0, 0);
    assert_string_equal(event_story(&unlisted->log), "");
    world_destroy(world);
}

TEST(a_star_reaches_every_sink_on_the_port_with_one_packet)
{
    struct world *world = world_create(3, (struct conditions){.delay_ms = 2, .loss = 0.03});
    struct host *sender = host_create(world, (struct host_plan){0});
    struct host *receiver = host_create(world, (struct host_plan){0});
    struct mic *mic = mic_create(sender, 1, pcm_format(1, 48000, 64, PCM_FLOAT32), probe_signal());
    for (int id = 0; id < 3; id++) speaker_create(receiver, 10 * id, 1, with_latency(40));
    assert_null(source_add_sink(mic->source, &(struct endpoint){receiver->address, ANY_ID}, true));
    source_start(mic->source, 0, NULL);
    world_run(world, 2);
    for (struct speaker *speaker = receiver->speakers; speaker; speaker = speaker->next)
        assert_between(damaged_ms(speaker, 0.1, 2), 0, 0);
    assert_between(route_between(sender, receiver)->sent[MESSAGE_DATA], 1490, 1500 * 1.2);
    world_destroy(world);
}

TEST(gain_is_ramped_and_kept_for_a_source_that_comes_again)
{
    struct duo duo = duo_create((struct duo_plan){.network = LAN});
    assert_null(sink_set_gain(duo.sink, mic_endpoint(duo.mic), 0.5));
    world_run(duo.world, 0.5);
    assert_between(peak(duo.speaker, 0, 0, 0.5), 0.24, 0.29);
    for (int i = 0; i < 50; i++) {
        assert_null(sink_set_gain(duo.sink, mic_endpoint(duo.mic), i % 2 ? 1.5 : 0));
        world_run(duo.world, world_random(duo.world, 0, 0.03));
    }
    world_run_until(duo.world, 2);
    assert_between(largest_click(duo.speaker, 0, 0.1, 2), 0, NO_CLICK);

    mic_destroy(duo.mic);
    world_run(duo.world, 12);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_REMOVE), 1);
    mic_add(constant_mic(duo.sender, 1, 0.2), duo.speaker);
    world_run(duo.world, 0.2);
    assert_near(level_now(duo.speaker, 0), 0.3, 1e-4);
    world_destroy(duo.world);
}

/* As a rendezvous client does, once it knows whose an address is. */
static bool give_name(struct packet_hook *hook, struct packet *packet, struct instant now,
                      struct outbox *outbox)
{
    (void)hook, (void)now, (void)outbox;
    packet->address.peer = peer_name_make("band", "anna");
    return false;
}

TEST(a_source_that_gets_a_name_takes_that_names_gain)
{
    struct duo duo = duo_create((struct duo_plan){.network = LAN, .signal = constant_signal(0.2)});
    const struct endpoint anna = {{.peer = peer_name_make("band", "anna")},
                                  mic_endpoint(duo.mic)->id};
    assert_null(sink_set_gain(duo.sink, &anna, 0.5));
    world_run(duo.world, 0.3);
    assert_near(level_now(duo.speaker, 0), 0.2, 1e-4);

    struct packet_hook client = {.intercept = give_name};
    demux_add_hook(&duo.receiver->demux, &client);
    world_run(duo.world, 0.3);
    assert_near(level_now(duo.speaker, 0), 0.1, 1e-4);
    world_destroy(duo.world);
}

TEST(route_and_onset_move_a_source_without_a_click)
{
    struct duo duo = duo_create((struct duo_plan){
        .network = LAN, .format = pcm_format(1, 48000, 64, PCM_FLOAT32), .outlets = 3});
    world_run(duo.world, 0.2);
    for (int i = 0; i < 100; i++) {
        const int outlet = (int)world_random(duo.world, 0, 5);
        if (i < 50)
            assert_null(source_set_sink_onset(duo.source, speaker_endpoint(duo.speaker), outlet));
        else
            assert_null(sink_set_route(duo.sink, mic_endpoint(duo.mic), outlet));
        world_run(duo.world, world_random(duo.world, 0, 0.03));
    }
    source_set_sink_onset(duo.source, speaker_endpoint(duo.speaker), 1);
    sink_set_route(duo.sink, mic_endpoint(duo.mic), 2);
    world_run_until(duo.world, 3);
    sink_set_route(duo.sink, mic_endpoint(duo.mic), ROUTE_AS_SENT);
    world_run_until(duo.world, 3.5);
    for (int c = 0; c < 3; c++) {
        assert_between(largest_click(duo.speaker, c, 0.1, 3.5), 0, NO_CLICK);
        assert_near(peak(duo.speaker, c, 2.9, 2.99), c == 2 ? TONE_LEVEL : 0, 1e-3);
        assert_near(peak(duo.speaker, c, 3.4, 3.5), c == 1 ? TONE_LEVEL : 0, 1e-3);
    }
    world_destroy(duo.world);
}

TEST(average_is_the_mean_of_the_sources_that_sound)
{
    struct world *world = world_create(4, LAN);
    struct host *sender = host_create(world, (struct host_plan){0});
    struct sink_settings settings = with_latency(10);
    settings.mix = MIX_AVERAGE;
    struct speaker *speaker =
        speaker_create(host_create(world, (struct host_plan){0}), 1, 2, settings);
    struct mic *mics[] = {constant_mic(sender, 1, 0.1), constant_mic(sender, 2, 0.3),
                          constant_mic(sender, 3, 0), constant_mic(sender, 4, 0.8)};
    for (int i = 0; i < COUNT_OF(mics); i++) mic_add(mics[i], speaker);
    sink_set_route(speaker->sink, mic_endpoint(mics[3]), 1);
    world_run(world, 0.5);
    assert_near(level_now(speaker, 0), 0.2, 1e-4);
    assert_near(level_now(speaker, 1), 0.8, 1e-4);

    sink_set_route(speaker->sink, mic_endpoint(mics[3]), 0);
    world_run(world, 0.5);
    assert_near(level_now(speaker, 0), 0.4, 1e-4);

    source_remove_all_sinks(mics[1]->source);
    world_run(world, 0.5);
    assert_near(level_now(speaker, 0), 0.45, 1e-4);

    settings.mix = MIX_SUM;
    sink_configure(speaker->sink, &settings);
    world_run(world, 0.5);
    assert_near(level_now(speaker, 0), 0.9, 1e-4);
    assert_between(largest_step(speaker, 0, 0.3, 2), 0, 0.02);
    world_destroy(world);
}

TEST(surplus_channels_are_left_out_and_missing_ones_are_silent)
{
    struct duo duo = duo_create((struct duo_plan){.signal = constant_signal(0.5), .outlets = 6});
    const struct format wide = pcm_format(5, 48000, 64, PCM_INT24),
                        narrow = pcm_format(1, 48000, 64, PCM_INT24);
    source_set_format(duo.source, &wide);
    world_run(duo.world, 0.2);
    for (int c = 0; c < 6; c++) assert_near(level_now(duo.speaker, c), c < 3 ? 0.5 : 0, 1e-4);
    source_set_format(duo.source, &narrow);
    world_run(duo.world, 0.2);
    for (int c = 0; c < 6; c++) assert_near(level_now(duo.speaker, c), c < 1 ? 0.5 : 0, 1e-4);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(sources_of_any_format_are_summed),
          cmocka_unit_test(each_sink_gets_its_own_stream_and_onset),
          cmocka_unit_test(a_star_reaches_every_sink_on_the_port_with_one_packet),
          cmocka_unit_test(gain_is_ramped_and_kept_for_a_source_that_comes_again),
          cmocka_unit_test(a_source_that_gets_a_name_takes_that_names_gain),
          cmocka_unit_test(route_and_onset_move_a_source_without_a_click),
          cmocka_unit_test(average_is_the_mean_of_the_sources_that_sound),
          cmocka_unit_test(surplus_channels_are_left_out_and_missing_ones_are_silent))
