/* Stream messages arrive whole, once, in order and at their sample. */
#include "support/meters.h"

static const struct format NO_AUDIO = {
    .codec = CODEC_NULL, .channels = 1, .rate_hz = 48000, .block_frames = 64};
static uint8_t bytes[MAX_CUE_BYTES];

static struct typed_data nth_content(int n, size_t size)
{
    uint64_t state = (uint64_t)n;
    for (size_t i = 0; i < size; i++) bytes[i] = (uint8_t)random_next(&state);
    return (struct typed_data){n % 12, size, bytes};
}

/* Returns the true time of its sample. */
static double send_cue(struct duo duo, int n, size_t size, int offset_frames)
{
    const struct typed_data content = nth_content(n, size);
    assert_true(source_send_cue(duo.source, offset_frames, n, &content));
    return host_frame_seconds(duo.sender, duo.sender->frame + offset_frames);
}

/* Returns when it sounded. */
static double expect_cue(struct duo duo, int n, size_t size)
{
    const struct logged_event *cue = nth_event(&duo.speaker->log, EVENT_CUE, n);
    assert_between(cue->event->figures[0], n, n);
    assert_content(cue->event->content, n % 12, nth_content(n, size).bytes, size);
    return cue->seconds;
}

TEST(cues_come_at_their_sample_through_loss)
{
    enum { CUES = 200 };
    for (int i = 0; i < 6; i++) {
        struct duo duo = duo_create((struct duo_plan){
            .seed = (uint64_t)i,
            .network = {.delay_ms = 4, .jitter_ms = 4, .loss = 0.1, .duplicates = 0.1},
            .sender = {.rate_hz = i % 2 ? 44100 : 48000, .period_frames = 256, .card_ppm = 100},
            .receiver.rate_hz = i % 3 ? 48000 : 96000,
            .latency_ms = 120});
        double sent[CUES];
        world_run(duo.world, 0.3);
        for (int n = 0; n < CUES; n++) {
            sent[n] = send_cue(duo, n, (size_t)(1 + n * n % 3000), n % 4 * 16);
            if (n % 4 == 3) world_run(duo.world, world_random(duo.world, 0.006, 0.06));
        }
        world_run(duo.world, 0.5);
        assert_int_equal(count_events(&duo.speaker->log, EVENT_CUE), CUES);
        for (int n = 0; n < CUES; n++) {
            check_case("scene %d, cue %d", i, n);
            const double sounded = expect_cue(duo, n, (size_t)(1 + n * n % 3000));
            assert_near(1e3 * (sounded - sent[n]), latency_ms(duo.speaker, sounded), 1 / 44.1);
        }
        world_destroy(duo.world);
    }
}

TEST(the_null_codec_carries_the_largest_cues_on_time)
{
    struct duo duo =
        duo_create((struct duo_plan){.network = {.delay_ms = 4, .jitter_ms = 1, .loss = 0.1},
                                     .format = NO_AUDIO,
                                     .latency_ms = 150,
                                     .sync = SYNC_MEASURED});
    world_run(duo.world, 2);
    for (int n = 0; n < 10; n++) {
        check_case("cue %d", n);
        const double sent = send_cue(duo, n, MAX_CUE_BYTES, 7 * n);
        world_run(duo.world, 0.2);
        assert_near(1e3 * (expect_cue(duo, n, MAX_CUE_BYTES) - sent), 150, 0.2);
    }
    assert_between(peak(duo.speaker, 0, 0, 4), 0, 0);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_BLOCK_XRUN), 0);
    world_destroy(duo.world);
}

static bool drop_cues(void *count, const struct sending *sending)
{
    return sending->message->kind != MESSAGE_CUE || --*(int *)count < 0;
}

TEST(a_lost_last_cue_is_fetched_and_comes_before_the_stop)
{
    for (int pause = 0; pause < 2; pause++) {
        check_case("%d s after add", pause);
        struct duo duo = duo_create((struct duo_plan){
            .network.delay_ms = 3, .format = NO_AUDIO, .latency_ms = 60, .is_stopped = true});
        duo.world->network.hook = drop_cues;
        duo.world->network.context = &(int){2};
        world_run(duo.world, pause + 0.1);
        assert_false(source_send_cue(duo.source, 0, 0, &(struct typed_data){0, 1, bytes}));
        source_start(duo.source, 0, NULL);
        const double sent = send_cue(duo, 0, 3, 10);
        source_stop(duo.source, 10);
        world_run(duo.world, 0.3);
        assert_near(1e3 * (expect_cue(duo, 0, 3) - sent), 64.8, 1);
        const char *story = event_story(&duo.speaker->log);
        assert_true(strstr(story, "start") < strstr(story, "cue") &&
                    strstr(story, "cue") < strstr(story, "stop"));
        world_destroy(duo.world);
    }
}

TEST(a_cue_sent_with_the_first_start_is_not_lost)
{
    struct duo duo = duo_create((struct duo_plan){.network.delay_ms = 3});
    const double sent = send_cue(duo, 0, 3, 0);
    world_run(duo.world, 0.3);
    assert_near(1e3 * (expect_cue(duo, 0, 3) - sent), latency_ms(duo.speaker, 0.1), 0.1);
    world_destroy(duo.world);
}

TEST(cues_outlast_changes_of_format_and_latency)
{
    enum { CUES = 300 };
    struct duo duo = duo_create((struct duo_plan){
        .network = {.delay_ms = 3, .jitter_ms = 2, .loss = 0.03}, .latency_ms = 80});
    world_run(duo.world, 0.2);
    for (int n = 0; n < CUES; n++) {
        const struct format format =
            n % 20 ? opus_format(1, 480) : pcm_format(1, 48000, 64, PCM_INT16);
        if (n % 10 == 0) source_set_format(duo.source, &format);
        duo.speaker->settings.latency_ms = 80 + n / 35 % 2 * 100;
        sink_configure(duo.sink, &duo.speaker->settings);
        send_cue(duo, n, 4, 0);
        world_run(duo.world, 0.007);
    }
    world_run(duo.world, 0.5);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_CUE), CUES);
    for (int n = 0; n < CUES; n++) expect_cue(duo, n, 4);
    world_destroy(duo.world);
}

TEST(a_cue_passes_a_closed_gate)
{
    struct duo duo = duo_create(
        (struct duo_plan){.network.delay_ms = 3, .signal = constant_signal(0), .is_stopped = true});
    duo.mic->settings.gated = true;
    duo.mic->settings.gate_threshold_db = -40;
    source_configure(duo.source, &duo.mic->settings);
    source_start(duo.source, 0, NULL);
    for (int n = 0; n < 3; n++) {
        world_run(duo.world, 6 * n + 0.1);
        const double sent = send_cue(duo, n, 3, 20);
        world_run(duo.world, 0.1);
        assert_near(1e3 * (expect_cue(duo, n, 3) - sent), 29.8, 0.5);
    }
    world_destroy(duo.world);
}

TEST(cues_wake_neither_end_between_blocks)
{
    struct duo duo = duo_create((struct duo_plan){0});
    world_run(duo.world, 1);
    const long services = duo.sender->services + duo.receiver->services;
    for (int n = 0; n < 50; n++) {
        send_cue(duo, n, 12, 0);
        world_run(duo.world, 0.02);
    }
    const long from_runs = 2L * 50; /* each begins with a service of every host */
    assert_between((double)(duo.sender->services + duo.receiver->services - services - from_runs),
                   1500, 1530);
    world_destroy(duo.world);
}

TEST(a_sink_that_comes_late_gets_no_old_cues)
{
    struct duo duo = duo_create((struct duo_plan){.network.delay_ms = 3});
    speaker_destroy(duo.speaker);
    for (int n = 0; n < 20; n++) {
        send_cue(duo, 100 + n, 3, 0);
        world_run(duo.world, 0.1);
    }
    duo.speaker = speaker_create(duo.receiver, 2, 1, with_latency(25));
    world_run(duo.world, 0.1);
    send_cue(duo, 0, 3, 0);
    world_run(duo.world, 0.1);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_CUE), 1);
    expect_cue(duo, 0, 3);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(cues_come_at_their_sample_through_loss),
          cmocka_unit_test(the_null_codec_carries_the_largest_cues_on_time),
          cmocka_unit_test(a_lost_last_cue_is_fetched_and_comes_before_the_stop),
          cmocka_unit_test(a_cue_sent_with_the_first_start_is_not_lost),
          cmocka_unit_test(cues_outlast_changes_of_format_and_latency),
          cmocka_unit_test(a_cue_passes_a_closed_gate),
          cmocka_unit_test(cues_wake_neither_end_between_blocks),
          cmocka_unit_test(a_sink_that_comes_late_gets_no_old_cues))
