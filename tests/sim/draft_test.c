/* Peers that know only the five messages of the 2020 draft. */
#include "support/capture.h"
#include "support/draft_source.h"
#include "support/meters.h"

struct scene {
    struct world *world;
    struct host *sender;
    struct speaker *speaker;
    struct route *back;
};

static struct scene lone_sink(int channels, struct sink_settings settings)
{
    struct scene scene = {.world = world_create(1, (struct conditions){.delay_ms = 0.1})};
    scene.sender = host_create(scene.world, (struct host_plan){0});
    scene.speaker =
        speaker_create(host_create(scene.world, (struct host_plan){0}), 2, channels, settings);
    scene.back = route_between(scene.speaker->host, scene.sender);
    world_run(scene.world, 0.1);
    return scene;
}

static struct scene replay(const char *name)
{
    check_case("%s", name);
    struct sink_settings settings = with_latency(50);
    settings.dynamic_resampling = false;
    const struct scene scene = lone_sink(2, settings);
    struct capture capture = capture_load(name);
    for (const struct captured_packet *p = capture.packets; p < capture.packets + capture.count;
         p++) {
        world_run_until(scene.world, 0.1 + p->seconds - capture.packets[0].seconds);
        if (p->is_to_sink)
            network_send(scene.sender,
                         &(struct packet){scene.speaker->host->address, p->size, p->bytes});
    }
    capture_free(&capture);
    world_run(scene.world, 0.5);
    assert_int_equal(scene.speaker->host->demux.malformed_packets, 0);
    return scene;
}

struct passage {
    int channels, onset;
    int from_frame, to_frame, delay_frames;
    double tolerance;
};

static double passage_error(const struct speaker *speaker, int64_t start, struct passage passage)
{
    double worst = 0;
    for (int k = passage.from_frame; k < passage.to_frame && worst <= passage.tolerance; k++)
        for (int c = 0; c < passage.channels; c++)
            worst = greater(worst, fabs(sample_at(speaker, passage.onset + c, start + k) -
                                        capture_sine(c, k - passage.delay_frames)));
    return worst;
}

/* Returns the recorded frame at which the passage ends. */
static int64_t expect_passage(const struct speaker *speaker, int64_t after, struct passage passage)
{
    double best = INFINITY;
    int64_t start = after - passage.from_frame;
    for (; best > passage.tolerance && start + passage.to_frame <= speaker->frames; start++)
        best = lesser(best, passage_error(speaker, start, passage));
    assert_between(best, 0, passage.tolerance);
    return start + passage.to_frame;
}

TEST(the_captures_play_as_stated)
{
    static const struct {
        const char *name;
        struct passage passage;
    } captures[] = {
        {"draft-pcm-int16", {2, 0, 0, 48 * 64, 0, 6e-5}},
        {"draft-pcm-int24", {2, 0, 0, 36 * 64, 0, 2e-7}},
        {"draft-pcm-float32", {1, 0, 0, 48 * 64, 0, 1e-8}},
        {"draft-frames", {2, 0, 0, 12 * 256, 0, 1e-8}},
        {"draft-opus", {2, 0, 4800, 120 * 480, 312, 5e-3}},
        {"draft-resend", {2, 0, 0, 23 * 256, 0, 6e-5}},
        {"draft-request", {1, 0, 0, 36 * 64, 0, 6e-5}},
        {"draft-wildcard", {1, 1, 0, 36 * 64, 0, 6e-5}},
        {"draft-empty-blocks", {1, 0, 0, 22 * 64, 0, 6e-5}},
    };
    for (int i = 0; i < COUNT_OF(captures); i++) {
        const struct scene scene = replay(captures[i].name);
        expect_passage(scene.speaker, 0, captures[i].passage);
        const bool has_xrun = strstr(captures[i].name, "empty");
        assert_near(sum_events(&scene.speaker->log, EVENT_BLOCK_XRUN), has_xrun ? 22 : 0, 0);
        assert_between(sum_events(&scene.speaker->log, EVENT_BLOCK_DROPPED), 0, 0);
        assert_int_equal(scene.back->sent[MESSAGE_REQUEST] + scene.back->sent[MESSAGE_RESEND] +
                             scene.back->sent[MESSAGE_ALIVE],
                         route_packets(scene.back));
        world_destroy(scene.world);
    }
}

TEST(the_captured_format_change_plays_both_streams)
{
    enum { FADE = 256 };
    const struct scene scene = replay("draft-format-change");
    const int64_t seam =
        expect_passage(scene.speaker, 0, (struct passage){2, 0, 0, 15 * 64 - FADE, 0, 6e-5});
    expect_passage(scene.speaker, seam, (struct passage){2, 0, FADE, 12 * 64, 0, 1e-8});
    assert_int_equal(count_events(&scene.speaker->log, EVENT_FORMAT), 2);
    world_destroy(scene.world);
}

TEST(its_seq_may_wrap_and_its_clock_drift)
{
    const struct scene scene = lone_sink(3, with_latency(10));
    struct draft_source source = draft_source_for(scene.sender, scene.speaker);
    source.seq = INT32_MAX - 3000;
    source.ppm = 200;
    route_between(scene.sender, scene.speaker->host)->conditions.jitter_ms = 3;
    draft_send_format(&source);
    draft_stream(&source, 12);
    assert_between(source.seq, 5900, 6100);
    assert_between(damaged_ms(scene.speaker, 0.2, 12), 0, 0);
    assert_near(latency_ms(scene.speaker, 12), 12, 0.3);
    assert_between(scene.back->sent[MESSAGE_ALIVE], 11, 13);
    assert_int_equal(scene.back->sent[MESSAGE_RESEND] + scene.back->sent[MESSAGE_ALIVE],
                     route_packets(scene.back));
    world_destroy(scene.world);
}

TEST(it_may_restart_pause_or_lose_audio_unannounced)
{
    enum { GOES_ON, NEW_SALT, SAME_SALT };
    static const double pauses[] = {0, 0.005, 0.03, 0.5, 12};
    for (int i = 0; i < 3 * COUNT_OF(pauses); i++) {
        const double pause = pauses[i / 3];
        const int how = i % 3;
        if (how == SAME_SALT && pause < 0.2) continue;
        check_case("way %d after %g s", how, pause);
        const struct scene scene = lone_sink(3, with_latency(15));
        struct draft_source source = draft_source_for(scene.sender, scene.speaker);
        draft_send_format(&source);
        draft_stream(&source, 1);
        world_run(scene.world, pause);
        source.seconds += pause;
        source.salt += how == NEW_SALT;
        if (how != GOES_ON) source.seq = 0;
        if (how != GOES_ON || pause > 10) draft_send_format(&source);
        draft_stream(&source, 5);
        assert_between(damaged_ms(scene.speaker, 1.2 + pause, 6 + pause), 0, 0);
        assert_between(peak(scene.speaker, 0, 0, 6 + pause), 0, 1.2 * TONE_LEVEL);
        assert_near(latency_ms(scene.speaker, 6 + pause), latency_ms(scene.speaker, 1), 0.5);
        world_destroy(scene.world);
    }
}

TEST(a_repeated_format_or_a_stray_block_does_not_disturb)
{
    const struct scene scene = lone_sink(3, with_latency(15));
    struct draft_source source = draft_source_for(scene.sender, scene.speaker);
    static const uint8_t silence[3 * 64 * 4];
    static const int32_t leaps[] = {100, 100000, 1 << 29, 1 << 30, INT32_MAX - 2000, 1000};
    for (int i = 0; i < COUNT_OF(leaps); i++) {
        draft_send_format(&source);
        draft_stream(&source, 0.2);
        struct draft_source stray = source;
        stray.seq += leaps[i];
        draft_send_block(&stray, silence, sizeof silence);
        stray.seq = source.seq;
        draft_send_block(&stray, silence, sizeof silence - 4);
    }
    draft_stream(&source, 1.5);
    assert_between(damaged_ms(scene.speaker, 0.15, 2.8), 0, 0);
    assert_int_equal(count_events(&scene.speaker->log, EVENT_START), 1);
    world_destroy(scene.world);
}

static bool is_original(enum message_kind kind)
{
    return kind == MESSAGE_FORMAT || kind == MESSAGE_DATA || kind == MESSAGE_REQUEST ||
           kind == MESSAGE_RESEND || kind == MESSAGE_ALIVE;
}

/* Makes each end a peer of the draft to the other. Counts what the source says beyond that. */
static bool pass_only_originals(void *surplus, const struct sending *sending)
{
    struct message message = *sending->message;
    if (!is_original(message.kind)) {
        *(int *)surplus += message_is_for_sink(&message);
        return false;
    }
    if (message.kind != MESSAGE_FORMAT || !message.format.is_timed) return true;
    message.format = (struct format_message){.format = message.format.format};
    network_send_message(sending->from, &(struct endpoint){sending->packet->address, message.to_id},
                         message);
    return false;
}

TEST(resending_works_with_only_the_five_messages)
{
    int surplus = 0;
    struct duo duo = duo_create((struct duo_plan){
        .network = {.delay_ms = 5, .jitter_ms = 1, .loss = 0.05}, .latency_ms = 80});
    duo.world->network.hook = pass_only_originals;
    duo.world->network.context = &surplus;
    for (int i = 0; i < 15; i++) {
        source_send_cue(duo.source, 0, 0, &(struct typed_data){DATA_TEXT, 1, (const uint8_t *)"x"});
        world_run(duo.world, 1);
    }
    assert_between(damaged_ms(duo.speaker, 0.3, 15), 0, 0);
    assert_between(duo.out->sent[MESSAGE_DATA], 15 * 750, 15 * 750 * 1.15);
    assert_between(surplus, 0, 1);
    world_destroy(duo.world);
}

TEST(a_sink_that_never_answers_is_not_flooded_and_gets_each_format_once)
{
    struct duo duo = duo_create(
        (struct duo_plan){.format = pcm_format(1, 48000, 64, PCM_INT16), .is_stopped = true});
    speaker_destroy(duo.speaker);
    world_run(duo.world, 30);
    for (int i = 0; i < 30; i++) {
        source_start(duo.source, 0, NULL);
        source_stop(duo.source, 4800);
        world_run(duo.world, 1);
    }
    assert_int_equal(duo.out->sent[MESSAGE_FORMAT], 30);
    assert_between(route_packets(duo.out) - duo.out->sent[MESSAGE_DATA] - 30, 0, 8);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(the_captures_play_as_stated),
          cmocka_unit_test(the_captured_format_change_plays_both_streams),
          cmocka_unit_test(its_seq_may_wrap_and_its_clock_drift),
          cmocka_unit_test(it_may_restart_pause_or_lose_audio_unannounced),
          cmocka_unit_test(a_repeated_format_or_a_stray_block_does_not_disturb),
          cmocka_unit_test(resending_works_with_only_the_five_messages),
          cmocka_unit_test(a_sink_that_never_answers_is_not_flooded_and_gets_each_format_once))
