/* One time line for all: sync, and automatic latency. */
#include "support/meters.h"

static const double TWO_SAMPLES_MS = 2 / 48.0;

static struct sink_settings in_sync(double latency_ms)
{
    struct sink_settings settings = with_latency(latency_ms);
    settings.sync = SYNC_MEASURED;
    return settings;
}

static struct host *laptop(struct world *world)
{
    return host_create(world,
                       (struct host_plan){.clock_ppm = world_random(world, -50, 50),
                                          .wall_error = world_random(world, -1000, 1000),
                                          .period_frames = 64 << (int)world_random(world, 0, 3),
                                          .card_ppm = world_random(world, -100, 100),
                                          .jitter_ms = 0.1});
}

static void set_delay(struct host *a, struct host *b, double delay_ms)
{
    route_between(a, b)->conditions.delay_ms = route_between(b, a)->conditions.delay_ms = delay_ms;
}

static struct mic *probe_mic(struct host *host)
{
    return mic_create(host, 1, pcm_format(3, 48000, 64, PCM_FLOAT32), probe_signal());
}

/* Source i sounds on outlets 3i to 3i + 2. */
static struct speaker *ensemble(struct world *world, struct sink_settings settings,
                                const double *delays_ms, int count)
{
    struct speaker *speaker = speaker_create(laptop(world), 1, 3 * count, settings);
    for (int i = 0; i < count; i++) {
        struct mic *mic = probe_mic(laptop(world));
        set_delay(mic->host, speaker->host, delays_ms[i]);
        mic_add(mic, speaker);
        source_set_sink_onset(mic->source, speaker_endpoint(speaker), 3 * i);
        source_start(mic->source, 0, NULL);
    }
    return speaker;
}

TEST(near_and_far_sources_sound_together)
{
    struct world *world = world_create(1, (struct conditions){.jitter_ms = 2});
    struct speaker *speaker = ensemble(world, in_sync(60), (double[]){0.5, 12, 35}, 3);
    world_run(world, 12);
    for (int i = 0; i < 3; i++) {
        check_case("source %d", i);
        assert_between(damaged_ms_of(speaker, 3 * i, probe_signal(), 0.5, 12), 0, 0);
        for (int second = 6; second <= 12; second++) {
            const double latency = latency_ms_on(speaker, 3 * i + 1, second);
            assert_near(latency, 60, 0.2);
            assert_near(latency, latency_ms_on(speaker, 3 * ((i + 1) % 3) + 1, second), 0.2);
        }
    }
    assert_int_equal(count_events(&speaker->log, EVENT_LATENCY_NEEDED), 0);
    world_destroy(world);
}

static void expect_in_step(struct world *world, double seconds, double tolerance_ms)
{
    for (int i = 2; i < world->host_count; i++)
        assert_near(latency_ms(world->hosts[i]->speakers, seconds),
                    latency_ms(world->hosts[1]->speakers, seconds), tolerance_ms);
}

static struct world *dome(int nodes)
{
    struct world *world = world_create(2, (struct conditions){.delay_ms = 0.2, .jitter_ms = 0.2});
    struct mic *mic = probe_mic(laptop(world));
    for (int i = 0; i < nodes; i++) mic_add(mic, speaker_create(laptop(world), 1, 3, in_sync(20)));
    source_start(mic->source, 0, NULL);
    return world;
}

TEST(six_sinks_play_within_two_samples)
{
    struct world *world = dome(6);
    world_run(world, 12);
    for (int second = 8; second <= 12; second++) expect_in_step(world, second, TWO_SAMPLES_MS);
    world_destroy(world);
}

TEST(a_sink_that_has_slept_falls_back_into_step)
{
    struct world *world = dome(2);
    world_run(world, 3);
    host_sleep(world->hosts[2], 30);
    world_run(world, 34);
    struct speaker *sleeper = world->hosts[2]->speakers;
    assert_between(damaged_ms(world->hosts[1]->speakers, 0.2, 37), 0, 0);
    assert_between(damaged_ms(sleeper, 33.5, 37), 0, 0);
    assert_between(latency_range_ms(sleeper, 33, 37).most, 0, 50);
    expect_in_step(world, 37, 0.2);
    world_destroy(world);
}

TEST(either_side_may_nap_or_xrun)
{
    static const double lengths[] = {0.01, 0.2, 3};
    for (int i = 0; i < 12; i++) {
        check_case("%s of %g s at host %d", i % 2 ? "sleep" : "xrun", lengths[i / 4], i / 2 % 2);
        struct world *world = dome(1);
        world_run(world, 2);
        (i % 2 ? host_sleep : host_xrun)(world->hosts[i / 2 % 2], lengths[i / 4]);
        world_run(world, lengths[i / 4] + 5);
        assert_between(damaged_ms(world->hosts[1]->speakers, world->now - 4, world->now), 0, 0);
        assert_near(latency_ms(world->hosts[1]->speakers, world->now), 20, 0.2);
        world_destroy(world);
    }
}

TEST(the_very_first_note_is_in_place)
{
    static const double pauses[] = {0, 0.1, 1, 12};
    for (int i = 0; i < 4 * COUNT_OF(pauses); i++) {
        check_case("%g s after add, seed %d", pauses[i / 4], i);
        struct world *world =
            world_create((uint64_t)i, (struct conditions){.delay_ms = 8, .jitter_ms = 0.3});
        struct mic *mic = probe_mic(laptop(world));
        struct speaker *speaker = speaker_create(laptop(world), 1, 3, in_sync(50));
        world_run(world, 0.5);
        mic_add(mic, speaker);
        world_run(world, pauses[i / 4]);
        const double starts = host_frame_seconds(mic->host, mic->host->frame + 10);
        source_start(mic->source, 10, NULL);
        source_stop(mic->source, 10 + 960);
        world_run(world, 0.2);
        const struct sound sound = find_sound(speaker, 1, 0.2, 0, world->now);
        assert_near(sound.frames, 960, 2);
        assert_near(1e3 * (sound.seconds - starts), 50, 0.2);
        world_destroy(world);
    }
}

TEST(a_source_too_far_away_plays_as_early_as_it_can_and_says_what_it_needs)
{
    struct world *world = world_create(3, (struct conditions){.jitter_ms = 2});
    struct speaker *speaker = ensemble(world, in_sync(30), (double[]){2, 50}, 2);
    world_run(world, 4);
    assert_near(latency_ms_on(speaker, 1, 4), 30, 0.2);
    assert_between(latency_ms_on(speaker, 4, 4), 52, 65);
    assert_between(damaged_ms_of(speaker, 3, probe_signal(), 1, 4), 0, 0);
    assert_between(count_events(&speaker->log, EVENT_LATENCY_NEEDED), 1, 3);
    const struct event *need = nth_event(&speaker->log, EVENT_LATENCY_NEEDED, -1)->event;
    assert_true(endpoint_equal(&need->endpoint, mic_endpoint(world->hosts[2]->mics)));
    assert_between(need->figures[0], 52, 65);

    const int events = count_events(&speaker->log, EVENT_LATENCY_NEEDED);
    speaker->settings.latency_ms = need->figures[0];
    sink_configure(speaker->sink, &speaker->settings);
    world_run(world, 3);
    for (int i = 0; i < 2; i++) {
        assert_near(latency_ms_on(speaker, 3 * i + 1, 7), need->figures[0], 0.2);
        assert_between(damaged_ms_of(speaker, 3 * i, probe_signal(), 4.2, 7), 0, 0);
    }
    assert_int_equal(count_events(&speaker->log, EVENT_LATENCY_NEEDED), events);
    world_destroy(world);
}

TEST(an_asymmetric_path_misleads_the_pings_by_half_but_not_the_wall_clocks)
{
    for (int sync = SYNC_MEASURED; sync <= SYNC_WALL_CLOCK; sync++) {
        struct duo duo =
            duo_create((struct duo_plan){.network = {.delay_ms = 2, .jitter_ms = 0.2},
                                         .sender = {.card_ppm = 100, .wall_error = 0.003},
                                         .latency_ms = 50,
                                         .sync = (enum sync_mode)sync});
        duo.out->conditions.delay_ms = 22;
        world_run(duo.world, 4);
        assert_near(latency_ms(duo.speaker, 4), sync == SYNC_MEASURED ? 60 : 53, 0.05);
        assert_between(damaged_ms(duo.speaker, 0.2, 4), 0, 0);
        world_destroy(duo.world);
    }
}

TEST(wall_clocks_that_are_unset_do_not_silence_a_stream)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        check_case("sign %d", sign);
        struct duo duo = duo_create((struct duo_plan){
            .network.delay_ms = 2, .sender.wall_error = sign * 3600, .sync = SYNC_WALL_CLOCK});
        world_run(duo.world, 2);
        assert_between(damaged_ms(duo.speaker, 0.5, 2), 0, 0);
        assert_between(latency_ms(duo.speaker, 2), 3, 30);
        world_destroy(duo.world);
    }
}

TEST(the_offset_is_allowed_for)
{
    struct duo duo = duo_create(
        (struct duo_plan){.network.delay_ms = 2, .latency_ms = 40, .sync = SYNC_MEASURED});
    const double offsets_ms[] = {12.5, -300, 0.3, 0};
    for (int i = 0; i < COUNT_OF(offsets_ms); i++) {
        check_case("offset %g", offsets_ms[i]);
        duo.speaker->settings.offset_ms = offsets_ms[i];
        sink_configure(duo.sink, &duo.speaker->settings);
        world_run(duo.world, 2.5);
        assert_near(latency_ms(duo.speaker, duo.world->now), 40 - offsets_ms[i], 0.05);
    }
    assert_between(largest_click(duo.speaker, 0, 0.1, 10), 0, NO_CLICK);
    world_destroy(duo.world);
}

TEST(sync_holds_through_a_change_of_format_or_route)
{
    struct duo duo = duo_create((struct duo_plan){
        .network = {.delay_ms = 2, .jitter_ms = 0.2}, .latency_ms = 80, .sync = SYNC_MEASURED});
    const struct format formats[] = {opus_format(1, 960), pcm_format(1, 44100, 512, PCM_INT16),
                                     opus_format(1, 120)};
    world_run(duo.world, 1);
    for (int i = 0; i < COUNT_OF(formats); i++) {
        source_set_format(duo.source, &formats[i]);
        set_delay(duo.sender, duo.receiver, i % 2 ? 5 : 30);
        world_run(duo.world, 2);
        const double lag =
            fit_tone(duo.speaker, 0, TONE_HZ, duo.world->now - 0.1, duo.world->now).lag_seconds;
        assert_near(1e3 * remainder(lag - 0.08, 1 / TONE_HZ), 0, 0.1);
    }
    assert_between(damaged_ms(duo.speaker, 0.2, 7), 0, 0);
    world_destroy(duo.world);
}

TEST(ten_seconds_of_latency_hold_streams_and_notes)
{
    for (int sync = SYNC_OFF; sync <= SYNC_MEASURED; sync++) {
        check_case("sync %d", sync);
        struct duo duo =
            duo_create((struct duo_plan){.network = {.delay_ms = 5, .jitter_ms = 0.5, .loss = 0.02},
                                         .sender = {.card_ppm = 100, .clock_ppm = 30},
                                         .latency_ms = 10000,
                                         .sync = (enum sync_mode)sync});
        world_run(duo.world, 4);
        source_stop(duo.source, 0);
        for (int i = 0; i < 20; i++) {
            world_run(duo.world, 0.1);
            source_start(duo.source, 0, NULL);
            source_stop(duo.source, 960);
        }
        world_run_until(duo.world, 17);
        assert_between(peak(duo.speaker, 0, 0, 9.99), 0, 0);
        assert_between(damaged_ms(duo.speaker, 10.02, 13.99), 0, 0);
        assert_near(latency_ms(duo.speaker, 13), sync ? 10000 : 10007, sync ? 0.2 : 1);
        for (int i = 1; i <= 20; i++)
            assert_near(find_sound(duo.speaker, 1, 0.1, 13.95 + 0.1 * i, 14.05 + 0.1 * i).frames,
                        960, 2);
        world_destroy(duo.world);
    }
}

static struct duo automatic_duo(double jitter_ms, double first_ms)
{
    return duo_create((struct duo_plan){.network = {.delay_ms = 5, .jitter_ms = jitter_ms},
                                        .sender.card_ppm = 50,
                                        .latency_ms = first_ms,
                                        .auto_latency = true});
}

TEST(automatic_latency_grows_at_once_and_shrinks_unheard)
{
    struct duo duo = automatic_duo(1, 5);
    world_run(duo.world, 4);
    assert_between(latency_ms(duo.speaker, 4), 7, 12);
    duo.out->conditions.jitter_ms = 30;
    world_run(duo.world, 4);
    assert_between(damaged_ms(duo.speaker, 4.5, 8), 0, 0);
    assert_between(latency_ms(duo.speaker, 8), 35, 42);
    duo.out->conditions.jitter_ms = 1;
    world_run_until(duo.world, 32);
    assert_between(latency_ms(duo.speaker, 32), 7, 12);
    assert_between(damaged_ms(duo.speaker, 8, 32), 0, 0);
    for (int second = 8; second < 32; second++)
        assert_near(latency_ms(duo.speaker, second + 1), latency_ms(duo.speaker, second), 5);
    world_destroy(duo.world);
}

TEST(automatic_latency_comes_down_after_a_stall)
{
    static const double lengths[] = {0.06, 0.3, 3};
    for (int i = 0; i < COUNT_OF(lengths); i++) {
        check_case("%g s", lengths[i]);
        struct duo duo = automatic_duo(2, 5);
        world_run(duo.world, 2);
        duo.out->conditions.stalled_until = duo.back->conditions.stalled_until = 2 + lengths[i];
        world_run(duo.world, lengths[i] + (i == 0 ? 30 : 4));
        assert_between(damaged_ms(duo.speaker, 2.5 + lengths[i], duo.world->now), 0, 0);
        assert_between(latency_ms(duo.speaker, duo.world->now), 8, 13);
        world_destroy(duo.world);
    }
}

TEST(automatic_latency_follows_a_longer_route_and_no_more)
{
    static const double changes_ms[] = {15, 60, 200};
    for (int i = 0; i < COUNT_OF(changes_ms); i++) {
        check_case("%g ms", changes_ms[i]);
        struct duo duo = automatic_duo(2, 5);
        world_run(duo.world, 2);
        set_delay(duo.sender, duo.receiver, 5 + changes_ms[i]);
        world_run(duo.world, 12);
        assert_between(damaged_ms(duo.speaker, 3, 14), 0, 0);
        assert_between(latency_ms(duo.speaker, 14) - changes_ms[i], 8, 13);
        world_destroy(duo.world);
    }
}

TEST(automatic_latency_under_sync_waits_for_the_slowest)
{
    struct world *world = world_create(5, (struct conditions){.jitter_ms = 2});
    struct sink_settings settings = in_sync(10);
    settings.auto_latency = true;
    struct speaker *speaker = ensemble(world, settings, (double[]){1, 30}, 2);
    world_run(world, 10);
    assert_between(latency_ms_on(speaker, 4, 10), 33, 45);
    assert_near(latency_ms_on(speaker, 1, 10), latency_ms_on(speaker, 4, 10), 0.2);
    for (int i = 0; i < 2; i++)
        assert_between(damaged_ms_of(speaker, 3 * i, probe_signal(), 1, 10), 0, 0);

    mic_destroy(world->hosts[2]->mics);
    world_run(world, 26);
    assert_between(latency_ms_on(speaker, 1, 36), 3, 15);
    assert_between(damaged_ms(speaker, 10, 36), 0, 0);
    world_destroy(world);
}

TEST(a_far_source_raises_the_shared_latency_only_if_it_goes_on)
{
    for (int goes_on = 0; goes_on < 2; goes_on++) {
        check_case("goes on: %d", goes_on);
        struct world *world = world_create(5, (struct conditions){.jitter_ms = 2});
        struct sink_settings settings = in_sync(10);
        settings.auto_latency = true;
        struct speaker *speaker = ensemble(world, settings, (double[]){1, 150}, 2);
        world_run(world, 0.4);
        if (!goes_on) mic_destroy(world->hosts[2]->mics);
        world_run(world, 3);

        /* The near source glides towards a higher latency by 5 ms a second. */
        assert_between(latency_ms_on(speaker, 1, 3.4), goes_on ? 18 : 3, goes_on ? 25 : 12);
        if (goes_on) assert_between(latency_ms_on(speaker, 4, 3.4), 150, 170);
        world_destroy(world);
    }
}

TEST(automatic_latency_allows_for_the_longer_blocks_of_a_slow_card)
{
    const struct duo duo =
        duo_create((struct duo_plan){.sender.card_ppm = -99000,
                                     .format = pcm_format(PROBE_CHANNELS, 48000, 2048, PCM_INT24),
                                     .sync = SYNC_MEASURED,
                                     .auto_latency = true});
    world_run(duo.world, 10);
    const double concealed = speaker_stat(duo.speaker, "concealed");
    world_run(duo.world, 3);
    assert_near(speaker_stat(duo.speaker, "concealed"), concealed, 0);
    assert_between(latency_ms(duo.speaker, 12.9), 2048 / 48.0 / 0.901, 60);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(near_and_far_sources_sound_together),
          cmocka_unit_test(six_sinks_play_within_two_samples),
          cmocka_unit_test(a_sink_that_has_slept_falls_back_into_step),
          cmocka_unit_test(either_side_may_nap_or_xrun),
          cmocka_unit_test(the_very_first_note_is_in_place),
          cmocka_unit_test(a_source_too_far_away_plays_as_early_as_it_can_and_says_what_it_needs),
          cmocka_unit_test(an_asymmetric_path_misleads_the_pings_by_half_but_not_the_wall_clocks),
          cmocka_unit_test(wall_clocks_that_are_unset_do_not_silence_a_stream),
          cmocka_unit_test(the_offset_is_allowed_for),
          cmocka_unit_test(sync_holds_through_a_change_of_format_or_route),
          cmocka_unit_test(ten_seconds_of_latency_hold_streams_and_notes),
          cmocka_unit_test(automatic_latency_grows_at_once_and_shrinks_unheard),
          cmocka_unit_test(automatic_latency_comes_down_after_a_stall),
          cmocka_unit_test(automatic_latency_follows_a_longer_route_and_no_more),
          cmocka_unit_test(automatic_latency_under_sync_waits_for_the_slowest),
          cmocka_unit_test(a_far_source_raises_the_shared_latency_only_if_it_goes_on),
          cmocka_unit_test(automatic_latency_allows_for_the_longer_blocks_of_a_slow_card))
