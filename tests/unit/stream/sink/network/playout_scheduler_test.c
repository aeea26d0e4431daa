/* The scheduler is given only the times at which packets arrive. It is judged by the true time of
 * capture, which the simulated source knows. */
#include "stream/sink/network/playout_scheduler.h"

#include "base/numbers.h"
#include "support/check.h"

static const double BLOCK = 0.002, START = 100;
static const double THEIR_CLOCK_AHEAD = 5000; /* of ours */
enum { PING_BLOCKS = 12 };

struct scene {
    struct sink_settings settings;
    struct playout_scheduler playout;
    double card_ppm;      /* by which the source's sound card is slow */
    double delay, jitter; /* of the network: the least, and the most that is added to that */
    int64_t blocks;
    double arrived;
    int late_blocks;
    double needed_seconds; /* as last reported */
    uint64_t random;
};

static struct scene scene_with(struct sink_settings settings, double card_ppm, double delay,
                               double jitter)
{
    struct scene scene = {
        .settings = settings, .card_ppm = card_ppm, .delay = delay, .jitter = jitter};
    playout_scheduler_init(&scene.playout, &scene.settings);
    scene.playout.delay_seconds = BLOCK;
    return scene;
}

static double captured_at(const struct scene *scene, double position)
{
    return START + position * (1 + 1e-6 * scene->card_ppm);
}

static double network_delay(struct scene *scene)
{
    const double chance = random_int31(&scene->random) / 0x1p31;
    return scene->delay + scene->jitter * chance * chance;
}

static double played_at(const struct scene *scene, double position)
{
    return line_at(playout_scheduler_place(&scene->playout, &scene->settings, 0, BLOCK).output,
                   position);
}

/* From capture to output, in ms. */
static double latency_ms(const struct scene *scene)
{
    const double position = (double)scene->blocks * BLOCK;
    return 1e3 * (played_at(scene, position) - captured_at(scene, position));
}

static void answer_ping(struct scene *scene, double position)
{
    const double at = captured_at(scene, position), theirs = at + THEIR_CLOCK_AHEAD;
    const struct ping_message pong = {
        .sent = at - network_delay(scene),
        .received = theirs,
        .answered = theirs,
        .clock = {.card = {position, theirs, 1 + 1e-6 * scene->card_ppm},
                  .wall_offset = -THEIR_CLOCK_AHEAD}};
    const double now = at + network_delay(scene);
    playout_scheduler_take_clock(&scene->playout, &pong.clock, (struct instant){now, 0});
    playout_scheduler_take_pong(&scene->playout, &pong, now);
}

/* Packets keep their order. Counts the blocks of this run that come after their time. */
static void run_for(struct scene *scene, double seconds)
{
    struct playout_scheduler *playout = &scene->playout;
    scene->late_blocks = 0;
    for (int i = 0; i < (int)(seconds / BLOCK); i++) {
        const double position = (double)++scene->blocks * BLOCK;
        if (scene->settings.sync != SYNC_OFF && scene->blocks % PING_BLOCKS == 1)
            answer_ping(scene, position);
        scene->arrived =
            greater(scene->arrived, captured_at(scene, position) + network_delay(scene));
        if (playout_scheduler_has_begun(playout))
            scene->late_blocks += scene->arrived > played_at(scene, position - BLOCK);
        playout_scheduler_take_packet(playout, &scene->settings, position, scene->arrived, 1);
        playout_scheduler_take_block(playout, &scene->settings, position, scene->arrived, BLOCK,
                                     false);
        const double need = playout_scheduler_check_sync_range(playout, &scene->settings, 0);
        if (need > 0) scene->needed_seconds = need;
    }
}

TEST(audio_plays_the_set_time_after_its_fastest_packets_whatever_the_drift)
{
    for (int ppm = -300; ppm <= 300; ppm += 300) {
        check_case("%d ppm", ppm);
        struct scene scene = scene_with(SINK_DEFAULTS, ppm, 0.010, 0.004);
        run_for(&scene, 10);
        for (int i = 0; i < 20; i++) {
            run_for(&scene, 1);
            assert_near(latency_ms(&scene), 2 + 10 + 25, 0.2);
            assert_int_equal(scene.late_blocks, 0);
        }
    }
}

TEST(a_slower_or_faster_route_is_followed_within_a_second)
{
    struct scene scene = scene_with(SINK_DEFAULTS, 0, 0.010, 0.002);
    run_for(&scene, 5);
    scene.delay = 0.060;
    run_for(&scene, 1);
    assert_near(latency_ms(&scene), 2 + 60 + 25, 1);
    assert_between(scene.late_blocks, 1, 0.1 / BLOCK);
    scene.delay = 0.005;
    run_for(&scene, 1);
    assert_near(latency_ms(&scene), 2 + 5 + 25, 1);
}

TEST(a_stall_leaves_the_latency_as_it_was)
{
    struct scene scene = scene_with(SINK_DEFAULTS, 0, 0.010, 0.002);
    run_for(&scene, 5);
    scene.arrived += 0.2;
    run_for(&scene, 0.3);
    assert_true(scene.late_blocks > 0);
    assert_near(latency_ms(&scene), 2 + 10 + 25, 0.5);
}

TEST(automatic_latency_covers_the_jitter_and_little_more)
{
    for (int jitter_ms = 4; jitter_ms <= 16; jitter_ms += 12) {
        check_case("%d ms of jitter", jitter_ms);
        struct sink_settings settings = SINK_DEFAULTS;
        settings.auto_latency = true;
        settings.latency_ms = 1;
        struct scene scene = scene_with(settings, 0, 0.010, jitter_ms / 1e3);
        run_for(&scene, 20);
        run_for(&scene, 10);
        assert_int_equal(scene.late_blocks, 0);
        assert_between(latency_ms(&scene) - 2 - 10, jitter_ms, 1.5 * jitter_ms + 2);
    }
}

static struct scene synced(enum sync_mode sync, double delay)
{
    struct sink_settings settings = SINK_DEFAULTS;
    settings.sync = sync;
    settings.latency_ms = 50;
    settings.offset_ms = 3;
    struct scene scene = scene_with(settings, 100, delay, 0.002);
    run_for(&scene, 10);
    return scene;
}

TEST(with_sync_near_and_far_sources_play_the_set_time_after_capture)
{
    for (int i = 0; i < 4; i++) {
        check_case("case %d", i);
        const struct scene scene =
            synced(i < 2 ? SYNC_MEASURED : SYNC_WALL_CLOCK, i % 2 ? 0.001 : 0.035);
        assert_near(latency_ms(&scene), 50 - 3, 0.1);
        assert_near(scene.needed_seconds, 0, 0);
    }
}

TEST(a_source_too_far_for_sync_plays_whole_and_tells_the_latency_that_it_needs)
{
    struct scene scene = synced(SYNC_MEASURED, 0.080);
    run_for(&scene, 5);
    assert_int_equal(scene.late_blocks, 0);
    assert_between(1e3 * scene.needed_seconds, 2 + 80 + 2 + 3, 2 + 80 + 2 + 3 + 5);

    scene.settings.latency_ms = 1e3 * scene.needed_seconds;
    run_for(&scene, 5);
    assert_near(latency_ms(&scene), scene.settings.latency_ms - 3, 0.1);
    assert_int_equal(scene.late_blocks, 0);
}

RUN_TESTS(
    cmocka_unit_test(audio_plays_the_set_time_after_its_fastest_packets_whatever_the_drift),
    cmocka_unit_test(a_slower_or_faster_route_is_followed_within_a_second),
    cmocka_unit_test(a_stall_leaves_the_latency_as_it_was),
    cmocka_unit_test(automatic_latency_covers_the_jitter_and_little_more),
    cmocka_unit_test(with_sync_near_and_far_sources_play_the_set_time_after_capture),
    cmocka_unit_test(a_source_too_far_for_sync_plays_whole_and_tells_the_latency_that_it_needs))
