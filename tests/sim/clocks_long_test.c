/* Sound cards that run at a wrong rate, change it, or call late and unevenly. */
#include "support/meters.h"

#include <stdlib.h>
#include <string.h>

static const struct conditions LAN = {.delay_ms = 1, .jitter_ms = 1};
static const double LOCK_SECONDS = 5;

struct scene {
    uint64_t seed;
    bool at_sink;
    struct host_plan card; /* of that end; the other is a good one */
    double latency_ms;
    enum sync_mode sync;
    bool is_mute_on_rate; /* the source tells only its nominal rate */
};

static struct duo stage(struct scene scene)
{
    const struct host_plan good = {.period_frames = 128, .jitter_ms = 0.2, .clock_ppm = 20};
    const struct duo duo =
        duo_create((struct duo_plan){.seed = scene.seed,
                                     .network = LAN,
                                     .sender = scene.at_sink ? good : scene.card,
                                     .receiver = scene.at_sink ? scene.card : good,
                                     .latency_ms = scene.latency_ms,
                                     .sync = scene.sync});
    duo.speaker->settings.conceal = false;
    sink_configure(duo.sink, &duo.speaker->settings);
    duo.mic->settings.dynamic_resampling = !scene.is_mute_on_rate;
    source_configure(duo.source, &duo.mic->settings);
    return duo;
}

static struct host *odd_host(struct duo duo, struct scene scene)
{
    return scene.at_sink ? duo.receiver : duo.sender;
}

static double true_drift_ppm(struct duo duo)
{
    return 1e6 * ((1e6 + duo.sender->plan.card_ppm) / (1e6 + duo.receiver->plan.card_ppm) - 1);
}

/* From now on. The latency is the setting, and with sync off the path, a block and the look-ahead.
 */
static void expect_lock(struct duo duo, struct scene scene, double tolerance_ms)
{
    const double from = duo.world->now;
    world_run(duo.world, 3);
    assert_between(damaged_ms(duo.speaker, from, duo.world->now), 0, 0);
    const double latency = latency_ms(duo.speaker, duo.world->now);
    assert_near(latency, scene.latency_ms + (scene.sync ? 0 : 2.9), tolerance_ms);
    assert_near(speaker_stat(duo.speaker, "latency_ms"), latency, tolerance_ms);
}

/* Each of the eight ways to place a card: either end, with or without sync, and the source telling
 * its rate or not. */
static struct scene placed(int i, struct host_plan card, double latency_ms)
{
    return (struct scene){(uint64_t)i, i % 2, card, latency_ms, (enum sync_mode)(i / 2 % 2),
                          i / 4 % 2};
}

TEST(any_steady_rate_error_is_locked_to_within_five_seconds)
{
    static const double errors_ppm[] = {-1e5, -81250, -2e4, -3000, -700, 700, 5000, 88435, 1e5};
    for (int i = 0; i < 6 * COUNT_OF(errors_ppm); i++) {
        const struct host_plan card = {
            .card_ppm = errors_ppm[i / 6], .period_frames = 64 << i % 5, .jitter_ms = 0.2};
        struct scene scene = placed(i % 6, card, 60);
        scene.seed = (uint64_t)i;
        check_case("%g ppm, %d frames, way %d", card.card_ppm, card.period_frames, i % 6);
        const double tolerance_ppm = scene.is_mute_on_rate ? 200 : 60;
        const struct duo duo = stage(scene);
        world_run(duo.world, LOCK_SECONDS);
        assert_near(speaker_stat(duo.speaker, "drift_ppm"), true_drift_ppm(duo), tolerance_ppm);
        expect_lock(duo, scene, 1);
        assert_near(speaker_stat(duo.speaker, "drift_ppm"), true_drift_ppm(duo), tolerance_ppm / 2);
        world_destroy(duo.world);
    }
}

TEST(both_cards_may_be_wrong_in_opposite_ways)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        const struct scene scene = {.card.card_ppm = sign * 1e5, .latency_ms = 25};
        const struct duo duo = stage(scene);
        host_set_card_ppm(duo.receiver, -sign * 1e5);
        world_run(duo.world, LOCK_SECONDS);
        expect_lock(duo, scene, 1);
        world_destroy(duo.world);
    }
}

static double rate_in_complaint(const struct event_log *log, const char *words)
{
    expect_one_complaint(log, words);
    return strtod(strstr(nth_event(log, EVENT_PROBLEM, 0)->event->text, " at ") + 4, NULL);
}

TEST(a_card_over_two_percent_off_gives_one_error_with_its_rate)
{
    static const double rates_hz[] = {32000, 44100, 46900, 47100, 48900, 49100, 52800, 96000};
    for (int i = 0; i < 2 * COUNT_OF(rates_hz); i++) {
        const double hz = rates_hz[i / 2];
        check_case("%g Hz at the %s", hz, i % 2 ? "sink" : "source");
        const struct host_plan card = {
            .card_ppm = 1e6 * (hz / 48000 - 1), .period_frames = 256, .jitter_ms = 0.2};
        const struct duo duo = stage(placed(i % 2, card, 25));
        duo.speaker->is_recording = false;
        world_run(duo.world, 20);
        const struct event_log *own = i % 2 ? &duo.speaker->log : &duo.mic->log;
        const struct event_log *other = i % 2 ? &duo.mic->log : &duo.speaker->log;
        const bool is_wrong = fabs(hz / 48000 - 1) > 0.02,
                   is_followed = fabs(hz / 48000 - 1) < 0.11;
        assert_int_equal(count_events(own, EVENT_PROBLEM), is_wrong);
        if (is_wrong)
            assert_near(
                rate_in_complaint(own, is_followed ? "instead of 48000 Hz;" : "too far off"), hz,
                2e-4 * hz);
        if (is_wrong && is_followed && i % 2 == 0)
            assert_near(rate_in_complaint(other, "its audio comes"), hz, 2e-4 * hz);
        else if (is_followed)
            assert_int_equal(count_events(other, EVENT_PROBLEM), 0);
        world_destroy(duo.world);
    }
}

TEST(a_small_step_of_the_rate_is_not_heard_and_a_large_one_is_locked_to)
{
    static const double steps_ppm[] = {100, -300, 1000, -1000, -3000, 2e4, -81250, 88435};
    for (int i = 0; i < 6 * COUNT_OF(steps_ppm); i++) {
        check_case("by %g ppm, way %d", steps_ppm[i / 6], i % 6);
        const struct scene scene =
            placed(i % 6, (struct host_plan){.period_frames = 256, .jitter_ms = 0.2}, 25);
        const struct duo duo = stage(scene);
        world_run(duo.world, 9);
        host_set_card_ppm(odd_host(duo, scene), steps_ppm[i / 6]);
        world_run(duo.world, LOCK_SECONDS);
        if (fabs(steps_ppm[i / 6]) <= 3000) assert_between(damaged_ms(duo.speaker, 1, 14), 0, 0);
        expect_lock(duo, scene, 1);
        assert_near(speaker_stat(duo.speaker, "drift_ppm"), true_drift_ppm(duo), 60);
        world_destroy(duo.world);
    }
}

TEST(a_rate_that_wanders_is_followed)
{
    for (int i = 0; i < 6; i++) {
        check_case("way %d", i);
        const struct scene scene =
            placed(i, (struct host_plan){.period_frames = 256, .jitter_ms = 0.2}, 15);
        const struct duo duo = stage(scene);
        while (duo.world->now < 25) {
            host_set_card_ppm(odd_host(duo, scene), 1000 * sin(2 * PI * duo.world->now / 20));
            world_run(duo.world, 0.1);
        }
        assert_between(damaged_ms(duo.speaker, 0.5, 25), 0, 0);
        const struct range range = latency_range_ms(duo.speaker, 1, 25);
        assert_between(range.most - range.least, 0, 4);
        world_destroy(duo.world);
    }
}

TEST(late_callbacks_are_no_xruns_at_any_buffer_size)
{
    static const double jitters_ms[] = {3, 10, 25};
    for (int i = 0; i < 2 * 3 * 7; i++) {
        const struct host_plan card = {.period_frames = 64 << i / 6,
                                       .jitter_ms = jitters_ms[i / 2 % 3]};
        check_case("%d frames, %g ms, way %d", card.period_frames, card.jitter_ms, i % 2);
        struct scene scene = placed(i % 2, card, 2 * (card.period_frames / 48.0 + card.jitter_ms));
        scene.seed = (uint64_t)i;
        const struct duo duo = stage(scene);
        world_run(duo.world, 8);
        assert_between(damaged_ms(duo.speaker, 1.5, 8), 0, 0);
        assert_int_equal(count_events(&duo.speaker->log, EVENT_PROBLEM), 0);
        assert_int_equal(count_events(&duo.mic->log, EVENT_PROBLEM), 0);
        world_destroy(duo.world);
    }
}

TEST(callbacks_may_begin_to_be_late_in_mid_stream)
{
    for (int i = 0; i < 2 * 6; i++) {
        const struct host_plan card = {.period_frames = 64 << i / 2, .jitter_ms = 0.2};
        check_case("%d frames, way %d", card.period_frames, i % 2);
        const struct scene scene = placed(i % 2, card, 100);
        const struct duo duo = stage(scene);
        world_run(duo.world, 3);
        odd_host(duo, scene)->plan.jitter_ms = 15;
        world_run(duo.world, 4);
        assert_between(damaged_ms(duo.speaker, 1, 7), 0, 0);
        world_destroy(duo.world);
    }
}

TEST(an_xrun_is_still_told_among_late_callbacks)
{
    for (int i = 0; i < 2 * 6; i++) {
        const struct host_plan card = {.period_frames = 64 << i / 2, .jitter_ms = 8};
        check_case("%d frames, way %d", card.period_frames, i % 2);
        const struct scene scene = placed(i % 2, card, 100);
        const struct duo duo = stage(scene);
        world_run(duo.world, 4);
        host_xrun(odd_host(duo, scene), 0.15);
        world_run(duo.world, 1.5);
        assert_between(damaged_ms(duo.speaker, 4.8, 5.5), 0, 0);
        assert_near(latency_ms(duo.speaker, 4.7), latency_ms(duo.speaker, 3.9), 8);
        assert_between(count_events(&duo.speaker->log, EVENT_LATENCY), 2, 3);
        world_destroy(duo.world);
    }
}

TEST(regular_xruns_are_no_wrong_rate)
{
    static const double intervals[] = {0.15, 0.4, 0.9};
    for (int i = 0; i < 2 * COUNT_OF(intervals); i++) {
        check_case("every %g s, way %d", intervals[i / 2], i % 2);
        const struct scene scene =
            placed(i % 2, (struct host_plan){.period_frames = 256, .jitter_ms = 0.2}, 25);
        const struct duo duo = stage(scene);
        while (duo.world->now < 10) {
            world_run(duo.world, intervals[i / 2]);
            assert_near(speaker_stat(duo.speaker, "drift_ppm"), 0, 500);
            host_xrun(odd_host(duo, scene), intervals[i / 2] / 16);
        }
        assert_int_equal(count_events(&duo.speaker->log, EVENT_PROBLEM), 0);
        assert_int_equal(count_events(&duo.mic->log, EVENT_PROBLEM), 0);
        world_destroy(duo.world);
    }
}

TEST(a_host_may_ask_for_any_number_of_frames)
{
    static const struct host_plan cards[] = {
        {.tick_frames = 256, .other_tick_frames = 255, .period_frames = 256},
        {.tick_frames = 441, .other_tick_frames = 1, .period_frames = 442},
        {.tick_frames = 512, .has_random_ticks = true, .period_frames = 512},
        {.tick_frames = 7, .has_random_ticks = true, .period_frames = 256},
        {.tick_frames = 100, .has_random_ticks = true, .period_frames = 512},
    };
    for (int i = 0; i < 4 * COUNT_OF(cards); i++) {
        check_case("card %d, way %d", i / 4, i % 4);
        struct scene scene = placed(i % 4, cards[i / 4], 30);
        scene.card.jitter_ms = 0.1;
        scene.card.card_ppm = 100;
        const struct duo duo = stage(scene);
        world_run(duo.world, 0.5);
        expect_lock(duo, scene, 1.5);
        assert_string_equal(event_story(&duo.speaker->log),
                            "add format start state2 latency state1");
        assert_between(duo.out->sent[MESSAGE_FORMAT], 1, 12);
        world_destroy(duo.world);
    }
}

RUN_TESTS(cmocka_unit_test(any_steady_rate_error_is_locked_to_within_five_seconds),
          cmocka_unit_test(both_cards_may_be_wrong_in_opposite_ways),
          cmocka_unit_test(a_card_over_two_percent_off_gives_one_error_with_its_rate),
          cmocka_unit_test(a_small_step_of_the_rate_is_not_heard_and_a_large_one_is_locked_to),
          cmocka_unit_test(a_rate_that_wanders_is_followed),
          cmocka_unit_test(late_callbacks_are_no_xruns_at_any_buffer_size),
          cmocka_unit_test(callbacks_may_begin_to_be_late_in_mid_stream),
          cmocka_unit_test(an_xrun_is_still_told_among_late_callbacks),
          cmocka_unit_test(regular_xruns_are_no_wrong_rate),
          cmocka_unit_test(a_host_may_ask_for_any_number_of_frames))
