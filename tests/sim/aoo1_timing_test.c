/* Version 1 senders with all kinds of time tags and sequence numbers. */
#include "sim/aoo1_sender.h"

static struct scene scene_tagged(enum tags tags, struct conditions network)
{
    struct scene scene = scene_with(network, SINK_DEFAULTS);
    scene.sender.tags = tags;
    return scene;
}

static void expect_one_clean_stream(struct scene *scene, double from, double to)
{
    stream_until(&scene->sender, to);
    assert_between(damaged_ms(scene->speaker, from, to), 0, 0);
    assert_int_equal(count_events(&scene->speaker->log, EVENT_START), 1);
    assert_int_equal(count_events(&scene->speaker->log, EVENT_PROBLEM), 0);
    world_destroy(scene->world);
}

TEST(any_tags_play_with_any_wrap)
{
    static const uint32_t WRAPS[] = {0, 99, 16, 65536, 0x80000000};
    for (enum tags tags = 0; tags < TAG_KINDS; tags++)
        for (size_t i = 0; i < sizeof WRAPS / sizeof *WRAPS; i++) {
            check_case("tags %d, wrap %u", tags, WRAPS[i]);
            struct scene scene = scene_tagged(
                tags, (struct conditions){.delay_ms = 1, .jitter_ms = 3, .keeps_order = true});
            scene.sender.wrap = WRAPS[i];
            scene.sender.sequence = WRAPS[i] == 16 ? 0 : WRAPS[i] - 70;
            expect_one_clean_stream(&scene, 0.15, 0.6);
        }
}

/* The first tag after the wrap may well lie before the last one. */
TEST(the_first_wrap_of_a_short_count_is_seen_through_jittery_tags)
{
    for (uint64_t seed = 1; seed <= 20; seed++) {
        check_case("seed %d", (int)seed);
        struct scene scene = scene_tagged(TAGS_JITTERY, (struct conditions){.delay_ms = 1});
        scene.world->random = seed;
        scene.sender.wrap = 16;
        expect_one_clean_stream(&scene, 0.15, 0.3);
    }
}

TEST(reordered_and_doubled_bundles_find_their_place)
{
    for (enum tags tags = 0; tags < TAG_KINDS; tags++)
        for (int overlap = 1; overlap <= 2; overlap++) {
            check_case("tags %d, overlap %d", tags, overlap);
            struct scene scene = scene_tagged(tags, (struct conditions){.delay_ms = 1});
            scene.sender.wrap = 99;
            scene.sender.overlap = overlap;
            scene.sender.block_frames *= overlap;
            stream_until(&scene.sender, 0.25);
            route_between(scene.sender.host, scene.speaker->host)->conditions =
                (struct conditions){.delay_ms = 1, .jitter_ms = 8, .duplicates = 0.1};
            expect_one_clean_stream(&scene, 0.15, 1.2);
        }
}

TEST(a_loss_at_the_wrap_moves_nothing)
{
    for (enum tags tags = 0; tags < TAG_KINDS; tags++) {
        check_case("tags %d", tags);
        struct scene scene = scene_tagged(tags, (struct conditions){.delay_ms = 1});
        scene.sender.wrap = 99;
        stream_until(&scene.sender, 0.1 + (2 * 99 - 2.5) * 64 / 48000);
        for (int i = 0; i < 4; i++) skip_block(&scene.sender);
        stream_until(&scene.sender, 0.5);
        assert_near(fit_tone(scene.speaker, 0, TONE_HZ, 0.42, 0.45).lag_seconds,
                    fit_tone(scene.speaker, 0, TONE_HZ, 0.3, 0.33).lag_seconds, 2e-5);
        assert_int_equal(sum_events(&scene.speaker->log, EVENT_BLOCK_DROPPED), 4);
        world_destroy(scene.world);
    }
}

TEST(a_drifting_sender_is_followed_without_a_correction)
{
    struct scene scene = scene_tagged(TAGS_IMMEDIATE, (struct conditions){.jitter_ms = 1});
    scene.sender.ppm = -3000;
    scene.sender.block_frames = 256;
    expect_one_clean_stream(&scene, 0.15, 12);
}

static void expect_notes(enum tags tags, bool restarts, double pause)
{
    check_case("tags %d, restarts %d, pause %g", tags, restarts, pause);
    struct scene scene = scene_tagged(tags, (struct conditions){.delay_ms = 1});
    static const double LENGTHS[] = {0.1, 0.03, 0.06};
    double starts[3];
    for (int n = 0; n < 3; n++) {
        starts[n] = scene.sender.seconds;
        stream_until(&scene.sender, starts[n] + LENGTHS[n]);
        scene.sender.seconds += pause;
        if (restarts) scene.sender.sequence = 0;
    }
    const double end = scene.sender.seconds - pause;
    world_run(scene.world, 0.3);
    for (int n = 0; n < 3; n++)
        assert_between(damaged_ms(scene.speaker, starts[n] + 0.044, starts[n] + LENGTHS[n] + 0.02),
                       0, 0);
    assert_between(largest_click(scene.speaker, 0, 0, end + 0.3), 0, NO_CLICK);
    assert_near(peak(scene.speaker, 0, end + 0.2, end + 0.3), 0, 0);
    world_destroy(scene.world);
}

TEST(notes_are_heard_whole_and_faded)
{
    for (enum tags tags = 0; tags < TAG_KINDS; tags++) {
        expect_notes(tags, true, 0.0503);
        expect_notes(tags, true, 0.3001);
        expect_notes(tags, false, 0.3001);
    }
    expect_notes(TAGS_REAL, false, 0.0403);
    expect_notes(TAGS_IMMEDIATE, true, 2.5);
}

TEST(channels_in_bundles_of_their_own_stay_together)
{
    for (enum tags tags = 0; tags < TAG_KINDS; tags++) {
        check_case("tags %d", tags);
        struct scene scene = scene_with((struct conditions){.jitter_ms = 3}, untouched());
        scene.sender.tags = tags;
        scene.sender.bundles_each_lane = true;
        scene.sender.lanes[0].signal = tone_signal(TONE_HZ, TONE_LEVEL);
        scene.sender.lanes[1] = scene.sender.lanes[0];
        scene.sender.lanes[1].channel = "2";
        for (int note = 0; note < 2; note++) {
            const double start = scene.sender.seconds;
            stream_until(&scene.sender, start + 0.2);
            assert_near(peak(scene.speaker, 0, start + 0.1, start + 0.2), TONE_LEVEL, 0.01);
            for (int64_t i = frame_at(scene.speaker, start + 0.1); i < scene.speaker->frames; i++)
                assert_near(sample_at(scene.speaker, 1, i), sample_at(scene.speaker, 0, i), 0);
            scene.sender.seconds += 0.3;
            scene.sender.sequence = 0;
        }
        world_destroy(scene.world);
    }
}

TEST(a_sender_may_begin_with_a_burst_and_a_network_may_stall)
{
    for (enum tags tags = 0; tags < TAG_KINDS; tags++) {
        check_case("tags %d", tags);
        struct scene scene = scene_tagged(tags, (struct conditions){.delay_ms = 1});
        world_run_until(scene.world, 0.4);
        stream_until(&scene.sender, 0.8);
        assert_between(damaged_ms(scene.speaker, 0.43, 0.8), 0, 0);
        route_between(scene.sender.host, scene.speaker->host)->conditions.stalled_until = 1.1;
        stream_until(&scene.sender, 1.5);
        assert_between(damaged_ms(scene.speaker, 1.15, 1.5), 0, 0);
        world_destroy(scene.world);
    }
}

TEST(sync_clock_goes_by_the_tags_if_they_tell_the_date)
{
    static const double HZ = 5;
    for (enum tags tags = 0; tags < TAG_KINDS; tags++)
        for (int delay_ms = 1; delay_ms < 30 && tags != TAGS_JITTERY; delay_ms += 19) {
            check_case("tags %d, delay %d", tags, delay_ms);
            struct sink_settings settings = with_latency(50);
            settings.sync = SYNC_WALL_CLOCK;
            struct scene scene = scene_with((struct conditions){.delay_ms = delay_ms}, settings);
            scene.sender.tags = tags;
            scene.sender.lanes[0].signal = tone_signal(HZ, 0.5);
            stream_until(&scene.sender, 0.8);
            const struct tone_fit fit = fit_tone(scene.speaker, 0, HZ, 0.4, 0.8);
            assert_near(1e3 * fit.lag_seconds, tags == TAGS_REAL ? 50 : 50 + delay_ms, 0.1);
            assert_between(fit.residual, 0, 1e-3);
            world_destroy(scene.world);
        }
}

TEST(a_sender_gone_mad_disturbs_no_other)
{
    static const int FACTORS[] = {1, 1, 2, -2, -64, -3, 16};
    struct sink_settings settings = SINK_DEFAULTS;
    settings.conceal = false;
    struct scene scene = scene_with((struct conditions){.delay_ms = 1}, settings);
    struct world *world = scene.world;
    struct aoo1_sender mad = scene.sender;
    mad.lanes[0] = (struct lane){"2", 8, 8, 1, noise_signal()};
    for (int turn = 1; turn <= 300; turn++) {
        stream_until(&scene.sender, 0.1 + 0.003 * turn);
        mad.tags = (enum tags)world_random(world, 0, TAG_KINDS);
        mad.overlap = 1 << (int)world_random(world, 0, 1.2);
        mad.lanes[0].resampling = FACTORS[turn / 10 % 7];
        const double leap = ldexp(world_random(world, -1, 1), (int)world_random(world, 0, 32));
        mad.sequence += (uint32_t)(int32_t)leap;
        mad.seconds = world->now + world_random(world, -0.2, 0.2);
        send_lanes(&mad, next_tag(&mad), 0, 1);
    }
    assert_between(damaged_ms(scene.speaker, 0.15, 1), 0, 0);
    world_destroy(world);
}

RUN_TESTS(cmocka_unit_test(a_sender_gone_mad_disturbs_no_other),
          cmocka_unit_test(any_tags_play_with_any_wrap),
          cmocka_unit_test(the_first_wrap_of_a_short_count_is_seen_through_jittery_tags),
          cmocka_unit_test(reordered_and_doubled_bundles_find_their_place),
          cmocka_unit_test(a_loss_at_the_wrap_moves_nothing),
          cmocka_unit_test(a_drifting_sender_is_followed_without_a_correction),
          cmocka_unit_test(notes_are_heard_whole_and_faded),
          cmocka_unit_test(channels_in_bundles_of_their_own_stay_together),
          cmocka_unit_test(a_sender_may_begin_with_a_burst_and_a_network_may_stall),
          cmocka_unit_test(sync_clock_goes_by_the_tags_if_they_tell_the_date))
