/* `protocol auto`, and invitations across the dialects. */
#include "sim/aoo2_scene.h"

static const struct duo_plan NEARBY = {.network.delay_ms = 1};

static void begin(struct scene *scene, struct duo_plan plan, enum disguise disguise)
{
    scene_set(scene, plan, disguise);
    scene_add(scene, DIALECT_AUTO);
}

static void swap_sink(struct scene *scene, enum disguise disguise)
{
    speaker_destroy(scene->duo.speaker);
    world_run(scene->duo.world, 0.2);
    scene->disguise = disguise;
    scene->duo.speaker = speaker_create(scene->duo.receiver, 2, PROBE_CHANNELS, with_latency(25));
    scene->duo.sink = scene->duo.speaker->sink;
}

/* For half a second from now it must sound well, with data in only that dialect. */
static void expect_playing(struct scene *scene, enum dialect_id dialect)
{
    const long ours = scene->native[MESSAGE_DATA], theirs = scene->sent[AOO2_DATA];
    const double from = scene->duo.world->now;
    world_run(scene->duo.world, 0.5);
    assert_between(damaged_ms(scene->duo.speaker, from, from + 0.5), 0, 0);
    assert_int_equal(scene->native[MESSAGE_DATA] == ours, dialect == DIALECT_AOO2);
    assert_int_equal(scene->sent[AOO2_DATA] == theirs, dialect == DIALECT_AOO);
}

TEST(our_own_sink_is_probed_once_and_does_not_answer)
{
    struct scene scene;
    begin(&scene, (struct duo_plan){.is_stopped = true, .network.delay_ms = 1}, AS_DRAFT);
    scene.duo.out->conditions.is_down = true;
    world_run(scene.duo.world, 2);
    assert_int_equal(scene.probes, 0);
    world_destroy(scene.duo.world);

    begin(&scene, NEARBY, AS_OURS);
    world_run(scene.duo.world, 4);
    expect_playing(&scene, DIALECT_AOO);
    assert_int_equal(scene.probes, 1);
    for (int verb = 0; verb < AOO2_VERB_COUNT; verb++) assert_int_equal(scene.sent[verb], 0);
    assert_between(scene.duo.receiver->demux.malformed_packets, 0, 0);
    world_destroy(scene.duo.world);
}

TEST(a_sink_of_aoo2_hears_the_stream_from_its_first_sample)
{
    struct scene scene;
    begin(&scene,
          (struct duo_plan){.network.delay_ms = 2,
                            .format = pcm_format(1, 48000, 64, PCM_FLOAT32),
                            .signal = noise_signal(),
                            .is_exact = true},
          AS_AOO2);
    source_send_cue(scene.duo.source, 10, 0, &(struct typed_data){0, 1, (const uint8_t *)"a"});
    world_run(scene.duo.world, 3);
    const struct speaker *speaker = scene.duo.speaker;
    assert_int_equal(find_noise(speaker, find_sound(speaker, 0, 0, 0, 1).first, 4800), 0);
    assert_between(wrong_noise_samples(speaker, 0.05, 3), 0, 0);
    assert_int_equal(count_events(&speaker->log, EVENT_CUE), 1);
    assert_between(scene.native[MESSAGE_DATA], 1, 5);
    assert_int_equal(scene.probes, 1);
    world_destroy(scene.duo.world);
}

TEST(probes_back_off_and_find_a_sink_that_starts_late)
{
    struct scene scene;
    begin(&scene, NEARBY, AS_AOO2);
    scene.duo.out->conditions.is_down = true;
    world_run(scene.duo.world, 5);
    assert_between(scene.probes, 6, 10);
    scene.duo.out->conditions.is_down = false;
    world_run(scene.duo.world, 1.1);
    expect_playing(&scene, DIALECT_AOO2);
    world_destroy(scene.duo.world);
}

TEST(groups_and_all_sinks_of_a_port_are_not_probed)
{
    struct scene scene;
    scene_set(&scene, NEARBY, AS_AOO2);
    const struct endpoint sinks[] = {{world_group(false), 2},
                                     {scene.duo.receiver->address, ANY_ID}};
    for (int i = 0; i < COUNT_OF(sinks); i++) {
        const struct endpoint sink = in_dialect(&sinks[i], DIALECT_AUTO);
        assert_null(source_add_sink(scene.duo.source, &sink, true));
    }
    world_run(scene.duo.world, 1);
    assert_int_equal(scene.probes, 0);
    assert_between(scene.native[MESSAGE_DATA], 1490, 1500);
    world_destroy(scene.duo.world);
}

TEST(each_kind_of_sink_may_be_swapped_for_another)
{
    const struct {
        enum disguise disguise;
        double within_seconds;
    } turns[] = {{AS_OURS, 0.1}, {AS_AOO2, 1.5}, {AS_AOO2, 0.1}, {AS_DRAFT, 1.5}, {AS_AOO2, 1.5}};
    struct scene scene;
    begin(&scene, NEARBY, AS_AOO2);
    world_run(scene.duo.world, 0.5);
    for (int i = 0; i < COUNT_OF(turns); i++) {
        check_case("turn %d", i);
        swap_sink(&scene, turns[i].disguise);
        world_run(scene.duo.world, turns[i].within_seconds);
        expect_playing(&scene, turns[i].disguise == AS_AOO2 ? DIALECT_AOO2 : DIALECT_AOO);
    }
    world_destroy(scene.duo.world);
}

TEST(a_swap_between_two_streams_is_noticed_and_an_outage_is_none)
{
    struct scene scene;
    begin(&scene, NEARBY, AS_AOO2);
    world_run(scene.duo.world, 0.3);
    scene.duo.out->conditions.is_down = true;
    world_run(scene.duo.world, 3);
    scene.duo.out->conditions.is_down = false;
    world_run(scene.duo.world, 0.1);
    expect_playing(&scene, DIALECT_AOO2);

    source_stop(scene.duo.source, 0);
    swap_sink(&scene, AS_OURS);
    source_start(scene.duo.source, 0, NULL);
    world_run(scene.duo.world, 0.1);
    expect_playing(&scene, DIALECT_AOO);
    world_destroy(scene.duo.world);
}

static void invite(const struct scene *scene)
{
    const struct endpoint source = in_dialect(mic_endpoint(scene->duo.mic), DIALECT_AUTO);
    assert_null(sink_invite(scene->duo.sink, &source,
                            &(struct typed_data){DATA_TEXT, 2, (const uint8_t *)"hi"}));
}

static void expect_no_timeout(const struct scene *scene)
{
    const struct event_log *log = &scene->duo.speaker->log;
    assert_int_equal(
        count_events(log, EVENT_INVITE_TIMEOUT) + count_events(log, EVENT_UNINVITE_TIMEOUT), 0);
}

TEST(an_invitation_reaches_either_kind_of_source)
{
    for (int i = 0; i < 8; i++) {
        check_case("case %d", i);
        const bool is_listed = i & 2;
        struct scene scene;
        scene_set(&scene,
                  (struct duo_plan){.seed = (uint64_t)i,
                                    .network = {.delay_ms = 3, .loss = i & 4 ? 0.1 : 0},
                                    .latency_ms = 80},
                  i & 1 ? AS_AOO2 : AS_OURS);
        if (is_listed) scene_add(&scene, DIALECT_AUTO);
        world_run(scene.duo.world, 0.3);
        invite(&scene);
        world_run(scene.duo.world, 1.2);
        expect_playing(&scene, i & 1 ? DIALECT_AOO2 : DIALECT_AOO);
        const struct event_log *log = &scene.duo.mic->log;
        assert_int_equal(count_events(log, EVENT_INVITE), 1);
        assert_content(nth_event(log, EVENT_INVITE, 0)->event->content, DATA_TEXT, "hi", 2);

        assert_null(sink_uninvite(scene.duo.sink, mic_endpoint(scene.duo.mic)));
        world_run(scene.duo.world, 1.2);
        assert_int_equal(count_events(log, EVENT_UNINVITE), 1);
        assert_between(peak(scene.duo.speaker, 0, 2.6, 3.2), 0, 0);
        expect_no_timeout(&scene);
        world_destroy(scene.duo.world);
    }
}

TEST(a_stopped_source_declines)
{
    struct scene scene;
    scene_set(&scene, (struct duo_plan){.is_stopped = true}, AS_AOO2);
    invite(&scene);
    world_run(scene.duo.world, 0.2);
    const struct endpoint source = in_dialect(mic_endpoint(scene.duo.mic), DIALECT_AUTO);
    assert_null(sink_uninvite(scene.duo.sink, &source));
    world_run(scene.duo.world, 1.2);
    assert_string_equal(event_story(&scene.duo.speaker->log), "invite_decline");
    world_destroy(scene.duo.world);
}

TEST(a_source_with_its_gate_shut_accepts)
{
    struct scene scene;
    scene_set(&scene, NEARBY, AS_AOO2);
    struct source_settings *settings = &scene.duo.mic->settings;
    settings->gated = true;
    settings->gate_threshold_db = 0;
    source_configure(scene.duo.source, settings);
    invite(&scene);
    world_run(scene.duo.world, 1.5);
    expect_no_timeout(&scene);
    settings->gated = false;
    source_configure(scene.duo.source, settings);
    world_run(scene.duo.world, 0.1);
    expect_playing(&scene, DIALECT_AOO2);
    world_destroy(scene.duo.world);
}

static bool falsify_echo(struct scene *scene, struct aoo2_packet *packet)
{
    (void)scene;
    if (packet->verb == AOO2_SINK_PONG) packet->ping.sent ^= 1;
    return true;
}

TEST(only_a_true_echo_proves_an_inviting_address)
{
    struct scene scene;
    scene_set(&scene, NEARBY, AS_AOO2);
    scene.meddle = falsify_echo;
    invite(&scene);
    world_run(scene.duo.world, 2);
    assert_true(scene.sent[AOO2_SINK_PONG] > 5);
    assert_between(scene.sent[AOO2_DATA], 600, 700);
    assert_int_equal(count_events(&scene.duo.mic->log, EVENT_PROBLEM), 1);
    world_destroy(scene.duo.world);
}

RUN_TESTS(cmocka_unit_test(our_own_sink_is_probed_once_and_does_not_answer),
          cmocka_unit_test(a_sink_of_aoo2_hears_the_stream_from_its_first_sample),
          cmocka_unit_test(probes_back_off_and_find_a_sink_that_starts_late),
          cmocka_unit_test(groups_and_all_sinks_of_a_port_are_not_probed),
          cmocka_unit_test(each_kind_of_sink_may_be_swapped_for_another),
          cmocka_unit_test(a_swap_between_two_streams_is_noticed_and_an_outage_is_none),
          cmocka_unit_test(an_invitation_reaches_either_kind_of_source),
          cmocka_unit_test(a_stopped_source_declines),
          cmocka_unit_test(a_source_with_its_gate_shut_accepts),
          cmocka_unit_test(only_a_true_echo_proves_an_inviting_address))
