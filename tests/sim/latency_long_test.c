/* Automatic latency and sync on paths that stall, queue and lose. */
#include "support/meters.h"

static const struct conditions LAN = {.delay_ms = 1, .jitter_ms = 1};

/* The path, a block and the look-ahead. */
static const double LEAST_MS = 2.9;

static struct duo stage(struct conditions network, struct sink_settings settings)
{
    const struct duo duo =
        duo_create((struct duo_plan){.network = network,
                                     .sender = {.card_ppm = 50, .jitter_ms = 0.2},
                                     .receiver.jitter_ms = 0.2});
    settings.conceal = false;
    duo.speaker->settings = settings;
    sink_configure(duo.sink, &settings);
    return duo;
}

static struct sink_settings automatic(double least_ms, double most_ms)
{
    struct sink_settings settings = SINK_DEFAULTS;
    settings.auto_latency = true;
    settings.auto_least_ms = least_ms;
    settings.auto_most_ms = most_ms;
    return settings;
}

static struct sink_settings in_sync(struct sink_settings settings)
{
    settings.sync = SYNC_MEASURED;
    return settings;
}

static void stall_at(struct duo duo, double at, double seconds)
{
    world_run_until(duo.world, at);
    duo.out->conditions.stalled_until = duo.back->conditions.stalled_until = at + seconds;
}

static void grow_queue(struct duo duo, double by_ms, double seconds)
{
    for (int step = 0; step < seconds / 0.005; step++) {
        duo.out->conditions.delay_ms += by_ms * 0.005 / seconds;
        world_run(duo.world, 0.005);
    }
}

/* Damage less than 20 ms apart is one gap. */
static int count_gaps(const struct speaker *speaker, double from, double to)
{
    int gaps = 0;
    bool was_damaged = false;
    for (int i = 0; from + 0.02 * (i + 1) < to; i++) {
        const bool is_damaged = damaged_ms(speaker, from + 0.02 * i, from + 0.02 * i + 0.023) > 0;
        gaps += is_damaged && !was_damaged;
        was_damaged = is_damaged;
    }
    return gaps;
}

TEST(a_stall_that_recurs_is_covered_from_then_on)
{
    static const double lengths[] = {0.04, 0.15, 0.44}, intervals[] = {3, 11, 35};
    for (int i = 0; i < 3; i++) {
        check_case("%g s every %g s", lengths[2 - i], intervals[i]);
        const struct duo duo = stage(LAN, automatic(0, 1000));
        for (int n = 0; n < 4; n++) stall_at(duo, 2 + n * intervals[i], lengths[2 - i]);
        world_run(duo.world, 2);
        assert_between(damaged_ms(duo.speaker, 3 + intervals[i], duo.world->now), 0, 0);
        assert_near(latency_ms(duo.speaker, duo.world->now), LEAST_MS + 1100 * lengths[2 - i], 3);
        world_destroy(duo.world);
    }
}

TEST(it_is_remembered_for_minutes_and_then_given_back)
{
    const struct duo duo = stage(LAN, automatic(0, 1000));
    duo.speaker->is_recording = false;
    stall_at(duo, 2, 0.08);
    stall_at(duo, 14, 0.08);
    world_run_until(duo.world, 280);
    assert_between(speaker_stat(duo.speaker, "latency_ms"), 80 + LEAST_MS, 100);
    world_run_until(duo.world, 350);
    assert_between(speaker_stat(duo.speaker, "latency_ms"), LEAST_MS, 7);
    world_destroy(duo.world);
}

TEST(a_stall_beyond_the_bound_raises_nothing)
{
    for (int sync = 0; sync < 2; sync++) {
        check_case("sync %d", sync);
        const struct duo duo = stage(LAN, sync ? in_sync(automatic(20, 60)) : automatic(20, 60));
        for (int n = 0; n < 4; n++) stall_at(duo, 4 + 3 * n, 0.07 + 0.1 * n);
        world_run(duo.world, 2);
        const struct range range = latency_range_ms(duo.speaker, 4, duo.world->now);
        assert_near(range.least, 20 + (sync ? 0 : LEAST_MS), 1);
        assert_near(range.most, 20 + (sync ? 0 : LEAST_MS), 1);
        assert_int_equal(count_gaps(duo.speaker, 1, duo.world->now), 4);
        world_destroy(duo.world);
    }
}

TEST(jitter_beyond_the_bound_gets_all_of_it)
{
    const struct duo duo = stage((struct conditions){.jitter_ms = 45}, automatic(0, 40));
    world_run(duo.world, 5);
    assert_between(latency_range_ms(duo.speaker, 3, 5).most, 40, 45);
    world_destroy(duo.world);
}

TEST(a_growing_queue_is_followed_in_a_few_steps_and_drains_unheard)
{
    static const double growths[][2] = {{100, 2}, {100, 0.3}, {40, 2}, {200, 3}, {100, 6}};
    for (int i = 0; i < COUNT_OF(growths); i++) {
        check_case("%g ms in %g s", growths[i][0], growths[i][1]);
        const struct duo duo = stage(LAN, automatic(0, 1000));
        world_run(duo.world, 10);
        grow_queue(duo, growths[i][0], growths[i][1]);
        world_run(duo.world, 3);
        assert_between(count_gaps(duo.speaker, 1, duo.world->now), 1, growths[i][0] > 100 ? 4 : 3);
        assert_near(speaker_stat(duo.speaker, "drift_ppm"), 50, 30);
        const double drains = duo.world->now;
        grow_queue(duo, -growths[i][0], 1);
        world_run(duo.world, 2);
        assert_between(damaged_ms(duo.speaker, drains, duo.world->now), 0, 0);
        world_destroy(duo.world);
    }
}

TEST(xruns_at_the_source_raise_nothing)
{
    const struct duo duo = stage(LAN, automatic(5, 1000));
    for (int n = 0; n < 3; n++) {
        world_run(duo.world, 8);
        host_xrun(duo.sender, 0.06);
    }
    world_run(duo.world, 1);
    assert_near(latency_ms(duo.speaker, duo.world->now), 5 + LEAST_MS, 1);
    world_destroy(duo.world);
}

TEST(loss_gets_room_for_resends)
{
    static const double delays_ms[] = {1, 8, 25}, losses[] = {0.1, 0.01, 0.03};
    for (int i = 0; i < 2 * COUNT_OF(losses); i++) {
        check_case("%g at %g ms, resend %d", losses[i / 2], delays_ms[i / 2], i % 2);
        struct sink_settings settings = automatic(0, 1000);
        settings.resend = i % 2;
        const struct duo duo = stage((struct conditions){.delay_ms = delays_ms[i / 2],
                                                         .jitter_ms = 1,
                                                         .loss = losses[i / 2]},
                                     settings);
        world_run(duo.world, 20);
        const double buffer_ms = speaker_stat(duo.speaker, "latency_ms") - delays_ms[i / 2] - 2;
        const double trip_ms = 2 * delays_ms[i / 2] + 2;
        assert_between(buffer_ms, i % 2 ? 1.5 * trip_ms : 1, i % 2 ? 5 * trip_ms + 4 : 4);
        if (settings.resend) assert_between(count_gaps(duo.speaker, 5, 20), 0, 2);
        world_destroy(duo.world);
    }
}

TEST(sync_does_not_move_while_its_packets_are_in_time)
{
    static const double queues[][2] = {{100, 0.3}, {140, 0.01}, {20, 4}};
    for (int i = 0; i < 2 * COUNT_OF(queues); i++) {
        check_case("%g ms in %g s, way %d", queues[i / 2][0], queues[i / 2][1], i % 2);
        struct duo duo = stage(LAN, in_sync(with_latency(150)));
        if (i % 2) duo.out = duo.back;
        world_run(duo.world, 4);
        grow_queue(duo, queues[i / 2][0], queues[i / 2][1]);
        world_run(duo.world, i < 2 ? 60 : 6);
        grow_queue(duo, -queues[i / 2][0], 0.5);
        world_run(duo.world, 3);
        const struct range range = latency_range_ms(duo.speaker, 3, duo.world->now);
        assert_near(range.least, 150, 0.3);
        assert_near(range.most, 150, 0.3);
        assert_between(damaged_ms(duo.speaker, 1, duo.world->now), 0, 0);
        assert_int_equal(count_events(&duo.speaker->log, EVENT_LATENCY_NEEDED), 0);
        world_destroy(duo.world);
    }
}

TEST(sync_never_plays_early_when_they_are_not)
{
    const struct duo duo = stage(LAN, in_sync(with_latency(40)));
    world_run(duo.world, 4);
    grow_queue(duo, 80, 0.3);
    world_run(duo.world, 4);
    assert_between(latency_ms(duo.speaker, 8), 80 + LEAST_MS, 90);
    assert_between(damaged_ms(duo.speaker, 6, 8), 0, 0);
    grow_queue(duo, -80, 0.3);
    world_run_until(duo.world, 14);
    assert_between(latency_range_ms(duo.speaker, 2, 14).least, 39.8, 40.2);
    assert_near(latency_ms(duo.speaker, 14), 40, 0.2);
    world_destroy(duo.world);
}

TEST(stalls_do_not_push_a_source_out_of_step)
{
    const struct duo duo = stage(LAN, in_sync(with_latency(30)));
    for (int n = 0; n < 8; n++) stall_at(duo, 2 + n, 0.2);
    world_run(duo.world, 1);
    const struct range range = latency_range_ms(duo.speaker, 2, duo.world->now);
    assert_near(range.least, 30, 0.2);
    assert_near(range.most, 30, 0.2);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_LATENCY_NEEDED), 0);
    world_destroy(duo.world);
}

TEST(a_source_beyond_the_bound_of_a_shared_latency_says_what_it_needs)
{
    const struct duo duo = stage((struct conditions){.delay_ms = 50}, in_sync(automatic(10, 30)));
    world_run(duo.world, 3);
    assert_between(nth_event(&duo.speaker->log, EVENT_LATENCY_NEEDED, -1)->event->figures[0], 52,
                   58);
    assert_between(damaged_ms(duo.speaker, 1, 3), 0, 0);
    world_destroy(duo.world);
}

TEST(a_source_beyond_that_bound_delays_no_other)
{
    const struct duo duo = stage(LAN, in_sync(automatic(0, 60)));
    struct mic *far = mic_create(host_create(duo.world, (struct host_plan){0}), 1,
                                 pcm_format(1, 48000, 64, PCM_FLOAT32), constant_signal(0));
    route_between(far->host, duo.receiver)->conditions.delay_ms = 100;
    route_between(duo.receiver, far->host)->conditions.delay_ms = 100;
    mic_add(far, duo.speaker);
    source_start(far->source, 0, NULL);
    world_run(duo.world, 3);
    assert_between(latency_ms(duo.speaker, 3), LEAST_MS, 10);
    world_destroy(duo.world);
}

TEST(a_wrong_rate_that_is_not_told_leaves_no_latency_behind)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        const struct duo duo = stage(LAN, automatic(0, 1000));
        duo.mic->settings.dynamic_resampling = false;
        source_configure(duo.source, &duo.mic->settings);
        host_set_card_ppm(duo.sender, sign * 8e4);
        world_run(duo.world, 5);
        assert_between(latency_ms(duo.speaker, 5), LEAST_MS, 25 + LEAST_MS);
        world_destroy(duo.world);
    }
}

RUN_TESTS(cmocka_unit_test(a_source_beyond_that_bound_delays_no_other),
          cmocka_unit_test(a_wrong_rate_that_is_not_told_leaves_no_latency_behind),
          cmocka_unit_test(a_stall_that_recurs_is_covered_from_then_on),
          cmocka_unit_test(it_is_remembered_for_minutes_and_then_given_back),
          cmocka_unit_test(a_stall_beyond_the_bound_raises_nothing),
          cmocka_unit_test(jitter_beyond_the_bound_gets_all_of_it),
          cmocka_unit_test(a_growing_queue_is_followed_in_a_few_steps_and_drains_unheard),
          cmocka_unit_test(xruns_at_the_source_raise_nothing),
          cmocka_unit_test(loss_gets_room_for_resends),
          cmocka_unit_test(sync_does_not_move_while_its_packets_are_in_time),
          cmocka_unit_test(sync_never_plays_early_when_they_are_not),
          cmocka_unit_test(stalls_do_not_push_a_source_out_of_step),
          cmocka_unit_test(a_source_beyond_the_bound_of_a_shared_latency_says_what_it_needs))
