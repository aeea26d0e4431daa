/* Streams between two of ours under `protocol aoo2`. */
#include "sim/aoo2_scene.h"

static void begin(struct scene *scene, struct duo_plan plan)
{
    scene_set(scene, plan, AS_OURS);
    scene_add(scene, DIALECT_AOO2);
}

static void end(struct scene *scene)
{
    assert_int_equal(scene->strays, 0);
    for (int kind = 0; kind < MESSAGE_KIND_SLOTS; kind++) assert_int_equal(scene->native[kind], 0);
    assert_between(scene->duo.receiver->demux.malformed_packets, 0, 0);
    assert_between(scene->duo.sender->demux.malformed_packets, 0, 0);
    world_destroy(scene->duo.world);
}

static const struct conditions ROUGH = {
    .delay_ms = 3, .jitter_ms = 4, .loss = 0.05, .duplicates = 0.1};

static void set_packets(const struct duo *duo, int bytes, int redundancy)
{
    duo->mic->settings.packet_bytes = bytes;
    duo->mic->settings.redundancy = redundancy;
    source_configure(duo->source, &duo->mic->settings);
}

TEST(pcm_is_exact_over_a_rough_path_in_both_forms)
{
    const struct {
        enum pcm_encoding encoding;
        int channels, block, packet_bytes;
    } cases[] = {{PCM_FLOAT32, 2, 64, 1200},  {PCM_INT24, 3, 441, 333},
                 {PCM_FLOAT64, 5, 256, 4096}, {PCM_FLOAT32, 1, 7, 1200},
                 {PCM_INT24, 2, 2048, 146},   {PCM_FLOAT32, 1, 8192, 1200}};
    for (int i = 0; i < 2 * COUNT_OF(cases); i++) {
        const bool is_osc = i % 2;
        check_case("case %d, %s", i / 2, is_osc ? "OSC" : "binary");
        struct scene scene;
        begin(&scene,
              (struct duo_plan){.seed = (uint64_t)i,
                                .network = ROUGH,
                                .format = pcm_format(cases[i / 2].channels, 48000,
                                                     cases[i / 2].block, cases[i / 2].encoding),
                                .signal = noise_signal(),
                                .latency_ms = 150,
                                .is_exact = true});
        const int packet_bytes = cases[i / 2].packet_bytes;
        set_packets(&scene.duo, packet_bytes, 1);
        if (is_osc) scene_prefer_osc(&scene);
        world_run(scene.duo.world, 1.3);
        assert_between(wrong_noise_samples(scene.duo.speaker, 0.7, 1.3), 0, 0);
        assert_between(scene.largest_data, 1, packet_bytes);
        assert_int_equal(scene.binary_packets,
                         is_osc ? 0 : scene.sent[AOO2_DATA] + scene.sent[AOO2_RESEND]);
        assert_true(scene.sent[AOO2_RESEND] > 0);
        end(&scene);
    }
}

/* Every value of a scale in turn, from its bottom to its top. */
static float step_sample(const struct signal *signal, int channel, int64_t frame, double seconds)
{
    (void)channel, (void)seconds;
    const int scale = (int)signal->level;
    return (float)(frame % (2 * scale + 1) - scale) / (float)scale;
}

TEST(integers_have_the_scale_of_aoo2)
{
    for (int bytes = 1; bytes <= 2; bytes++) {
        const int scale = bytes == 1 ? 127 : 32767;
        struct format format = pcm_format(1, 48000, 64, PCM_INT16);
        format.prefers_8_bits = bytes == 1;
        struct scene scene;
        const struct signal steps = {step_sample, .level = scale};
        begin(&scene, (struct duo_plan){.format = format, .signal = steps, .is_exact = true});
        world_run(scene.duo.world, 1.5);
        const struct speaker *speaker = scene.duo.speaker;
        const int64_t first = find_sound(speaker, 0, 0, 0, 1).first;
        int slips = 0; /* on their way through our scale of 32768, a few meet a neighbour */
        for (int n = -scale; n <= scale; n++) {
            const float heard = sample_at(speaker, 0, first + n + scale);
            slips += heard != (float)n / (float)scale;
            assert_near(heard * (double)scale, n, 1.01);
        }
        assert_between(slips, 0, bytes == 1 ? 0 : 49);
        assert_between(scene.largest_data, 64 * bytes, 64 * bytes + 40);
        end(&scene);
    }
}

TEST(a_stream_tells_its_story_from_its_first_sample_to_its_last)
{
    for (int block = 64; block <= 8192; block *= 128) {
        struct scene scene;
        begin(&scene, (struct duo_plan){.network.delay_ms = 5,
                                        .format = pcm_format(1, 48000, block, PCM_FLOAT32),
                                        .signal = noise_signal(),
                                        .is_exact = true,
                                        .is_stopped = true});
        const struct duo *duo = &scene.duo;
        source_start(duo->source, 0, &(struct typed_data){DATA_JSON, 2, (const uint8_t *)"{}"});
        world_run(duo->world, 2.5);
        const int64_t frames = duo->sender->frame;
        source_stop(duo->source, 0);
        world_run(duo->world, 12);
        const struct event_log *log = &duo->speaker->log;
        assert_string_equal(event_story(log),
                            "add format start state2 latency state1 state0 stop remove");
        assert_content(nth_event(log, EVENT_START, 0)->event->content, DATA_JSON, "{}", 2);
        const int64_t first = find_sound(duo->speaker, 0, 0, 0, 3).first;
        for (int64_t k = 0; k < frames; k++)
            assert_true(sample_at(duo->speaker, 0, first + k) == noise_at(0, k));
        assert_between(count_events(log, EVENT_TIME), 3, 3);
        assert_near(nth_event(log, EVENT_PING, -1)->event->figures[2], 10, 0.1);
        assert_near(nth_event(&duo->mic->log, EVENT_PING, -1)->event->figures[0], 5, 0.1);
        end(&scene);
    }
}

enum { CUES = 150, CUE_SPACING_FRAMES = 128 };

static struct typed_data nth_content(int n)
{
    static uint8_t bytes[MAX_CUE_BYTES + CUES];
    for (int i = 0; n == 0 && i < COUNT_OF(bytes); i++) bytes[i] = (uint8_t)(i * 7 + i / 256);
    return (struct typed_data){n % 12,
                               n == 70       ? MAX_CUE_BYTES
                               : n % 10 == 3 ? 2500
                                             : 1 + (size_t)n % 9,
                               bytes + n};
}

TEST(each_message_comes_once_at_its_sample)
{
    struct format formats[] = {pcm_format(2, 48000, 64, PCM_INT16),
                               pcm_format(2, 48000, 500, PCM_FLOAT32),
                               opus_format(1, 480),
                               {CODEC_NULL, 1, 48000, .block_frames = 64}};
    formats[0].prefers_8_bits = true;
    for (int i = 0; i < 2 * COUNT_OF(formats); i++) {
        check_case("format %d, variant %d", i / 2, i % 2);
        struct scene scene;
        begin(&scene, (struct duo_plan){.seed = (uint64_t)i,
                                        .network = ROUGH,
                                        .format = formats[i / 2],
                                        .signal = noise_signal(),
                                        .latency_ms = 150,
                                        .is_exact = true});
        const struct duo *duo = &scene.duo;
        set_packets(duo, 1200, 1 + i % 2);
        if (i % 2) scene_prefer_osc(&scene);
        world_run(duo->world, 0.3);
        const int64_t first_frame = duo->sender->frame;
        for (int n = 0; n < CUES; n++) {
            const struct typed_data content = nth_content(n);
            assert_true(source_send_cue(duo->source, n / 2 * CUE_SPACING_FRAMES + n, n, &content));
        }
        world_run(duo->world, 0.6);

        const struct event_log *log = &duo->speaker->log;
        assert_int_equal(count_events(log, EVENT_CUE), CUES);
        const int64_t heard_at = nth_event(log, EVENT_CUE, 0)->event->frame;
        for (int n = 0; n < CUES; n++) {
            const struct event *cue = nth_event(log, EVENT_CUE, n)->event;
            const struct typed_data content = nth_content(n % CUES);
            assert_content(cue->content, content.type, content.bytes, content.size);
            assert_int_equal(cue->figures[0], n);
            assert_int_equal(cue->frame - heard_at, n / 2 * CUE_SPACING_FRAMES + n);
        }
        if (i / 2 == 1) assert_int_equal(find_noise(duo->speaker, heard_at, 48000), first_frame);
        assert_int_equal(count_events(log, EVENT_BLOCK_DROPPED), 0);
        end(&scene);
    }
}

TEST(a_message_in_the_tick_of_add_and_start_comes_too)
{
    struct scene scene;
    begin(&scene, (struct duo_plan){0});
    assert_true(
        source_send_cue(scene.duo.source, 0, 0, &(struct typed_data){0, 1, (const uint8_t *)"a"}));
    world_run(scene.duo.world, 0.2);
    assert_int_equal(count_events(&scene.duo.speaker->log, EVENT_CUE), 1);
    end(&scene);
}

TEST(at_a_change_of_format_only_the_new_stream_goes_on)
{
    const struct format formats[] = {opus_format(1, 960), pcm_format(1, 44100, 16, PCM_INT24),
                                     pcm_format(1, 48000, 1024, PCM_INT16), opus_format(1, 240)};
    struct scene scene;
    begin(&scene, (struct duo_plan){.network.delay_ms = 2,
                                    .format = pcm_format(1, 48000, 64, PCM_FLOAT32)});
    scene.duo.mic->settings.fec_percent = 50;
    scene.duo.mic->settings.adapt = true;
    source_configure(scene.duo.source, &scene.duo.mic->settings);
    for (int i = 0; i < COUNT_OF(formats); i++) {
        world_run(scene.duo.world, 0.1);
        source_set_format(scene.duo.source, &formats[i]);
        const double changed_at = scene.duo.world->now;
        world_run(scene.duo.world, 0.3);
        check_case("format %d", i);
        assert_between(damaged_ms(scene.duo.speaker, changed_at + 0.15, changed_at + 0.3), 0, 0);
    }
    assert_int_equal(count_events(&scene.duo.speaker->log, EVENT_START), 1 + COUNT_OF(formats));
    end(&scene);
}

/* AOO 2.0 fades neither stream. */
static bool splice(struct scene *scene, struct aoo2_packet *packet)
{
    const int32_t seam = 301;
    static struct aoo2_packet start;
    if (packet->verb == AOO2_START) start = *packet;
    if (packet->verb != AOO2_DATA || packet->data.fragment.seq < seam) return true;
    packet->stream = start.stream = scene->stream ^ 1;
    packet->data.fragment.seq -= seam;
    start.start.first_seq = 0;
    if (packet->data.fragment.seq == 0)
        scene_send(scene, scene->duo.sender, &scene->duo.receiver->address, &start, AOO2_OSC);
    return true;
}

TEST(a_stream_that_cuts_into_another_does_not_click)
{
    struct scene scene;
    begin(&scene, (struct duo_plan){0});
    scene.meddle = splice;
    world_run(scene.duo.world, 0.6);
    assert_int_equal(count_events(&scene.duo.speaker->log, EVENT_START), 2);
    assert_between(largest_click(scene.duo.speaker, 0, 0.2, 0.6), 0, NO_CLICK);
    end(&scene);
}

TEST(sync_holds_through_drift_and_a_jump_of_their_wall_clock)
{
    struct scene scene;
    begin(&scene, (struct duo_plan){.network = {.delay_ms = 12, .jitter_ms = 1},
                                    .sender = {.card_ppm = 150, .clock_ppm = -40, .wall_error = 7},
                                    .receiver = {.card_ppm = -60},
                                    .latency_ms = 40,
                                    .sync = SYNC_MEASURED});
    world_run(scene.duo.world, 6);
    scene.duo.sender->plan.wall_error -= 3;
    world_run(scene.duo.world, 4);
    const struct range latency = latency_range_ms(scene.duo.speaker, 3, 10);
    assert_between(latency.least, 39.7, 40.3);
    assert_between(latency.most, 39.7, 40.3);
    assert_between(damaged_ms(scene.duo.speaker, 0.5, 10), 0, 0);
    const double *times = nth_event(&scene.duo.speaker->log, EVENT_TIME, -1)->event->figures;
    assert_near(times[1] - times[0], 0.04 - 4, 2e-3);
    end(&scene);
}

TEST(sync_by_the_wall_clocks_sees_through_a_lopsided_path)
{
    struct scene scene;
    begin(&scene,
          (struct duo_plan){.sender.card_ppm = 100, .latency_ms = 40, .sync = SYNC_WALL_CLOCK});
    scene.duo.out->conditions.delay_ms = 20;
    world_run(scene.duo.world, 5);
    assert_near(latency_ms(scene.duo.speaker, 4.5), 40, 0.3);
    end(&scene);
}

/* Their seq is followed by 0 after 2^31 - 2. */
static bool shift_seqs(struct scene *scene, struct aoo2_packet *packet)
{
    (void)scene;
    static struct resend_item items[MAX_RESEND_ITEMS];
    const int64_t span = INT32_MAX, shift = span - 400;
    if (packet->verb == AOO2_START)
        packet->start.first_seq = (int32_t)((packet->start.first_seq + shift) % span);
    if (packet->verb == AOO2_DATA)
        packet->data.fragment.seq = (int32_t)((packet->data.fragment.seq + shift) % span);
    if (packet->verb != AOO2_RESEND) return true;
    for (int i = 0; i < packet->resend.count; i++) {
        items[i] = packet->resend.items[i];
        items[i].seq = (int32_t)((items[i].seq + span - shift) % span);
    }
    packet->resend.items = items;
    return true;
}

TEST(the_seq_wraps_unheard)
{
    struct scene scene;
    begin(&scene, (struct duo_plan){.network = ROUGH,
                                    .format = pcm_format(8, 48000, 64, PCM_FLOAT32),
                                    .signal = noise_signal(),
                                    .latency_ms = 100,
                                    .is_exact = true});
    scene.meddle = shift_seqs;
    world_run(scene.duo.world, 1.2);
    assert_between(wrong_noise_samples(scene.duo.speaker, 0.3, 1.2), 0, 0);
    end(&scene);
}

TEST(a_group_is_served_as_one)
{
    struct scene scene;
    scene_set(&scene, (struct duo_plan){.network = ROUGH, .latency_ms = 80}, AS_OURS);
    struct host *other = host_create(scene.duo.world, (struct host_plan){0});
    const struct speaker *second = speaker_create(other, 2, 1, with_latency(80));
    scene.duo.receiver->group = other->group = world_group(false);
    const struct endpoint group = in_dialect(&(struct endpoint){other->group, 2}, DIALECT_AOO2);
    assert_null(source_add_sink(scene.duo.source, &group, true));
    world_run(scene.duo.world, 1.5);
    assert_between(damaged_ms(scene.duo.speaker, 0.4, 1.5) + damaged_ms(second, 0.4, 1.5), 0, 0);
    assert_true(count_events(&second->log, EVENT_PING) > 0);
    end(&scene);
}

TEST(what_cannot_be_carried_is_told_once)
{
    struct scene scene;
    begin(&scene, (struct duo_plan){.format = pcm_format(256, 48000, 64, PCM_INT16),
                                    .signal = constant_signal(0.1),
                                    .outlets = 1});
    world_run(scene.duo.world, 0.05);
    expect_one_complaint(&scene.duo.mic->log, "255 channels");
    assert_int_equal(scene.sent[AOO2_START] + scene.sent[AOO2_DATA], 0);
    end(&scene);

    begin(&scene, (struct duo_plan){0});
    for (int i = 0; i < 3; i++)
        source_send_cue(scene.duo.source, 640 + i, 65535 + i,
                        &(struct typed_data){0, 1, (const uint8_t *)"a"});
    world_run(scene.duo.world, 0.3);
    expect_one_complaint(&scene.duo.mic->log, "65535");
    assert_int_equal(count_events(&scene.duo.speaker->log, EVENT_CUE), 1);
    end(&scene);

    scene_set(&scene, (struct duo_plan){0}, AS_OURS);
    const struct endpoint all =
        in_dialect(&(struct endpoint){scene.duo.receiver->address, ANY_ID}, DIALECT_AOO2);
    assert_null(source_add_sink(scene.duo.source, &all, true));
    world_run(scene.duo.world, 0.1);
    expect_one_complaint(&scene.duo.mic->log, "*");
    assert_int_equal(route_packets(scene.duo.out), 0);
    end(&scene);
}

static bool overfill(struct scene *scene, struct aoo2_packet *packet)
{
    static const uint8_t BYTES[MAX_METADATA_BYTES + 1];
    if (packet->verb != AOO2_START) return true;
    if (scene->duo.world->now < 0.5)
        packet->start.metadata = (struct typed_data){0, sizeof BYTES, BYTES};
    else
        packet->start.format.block_frames = MAX_BLOCK_FRAMES + 1;
    return true;
}

TEST(what_is_past_our_limits_is_told_once)
{
    struct scene scene;
    begin(&scene, (struct duo_plan){0});
    scene.meddle = overfill;
    world_run(scene.duo.world, 0.5);
    expect_one_complaint(&scene.duo.speaker->log, "metadata");
    assert_between(damaged_ms(scene.duo.speaker, 0.1, 0.5), 0, 0);
    source_start(scene.duo.source, 0, NULL);
    world_run(scene.duo.world, 0.5);
    assert_int_equal(count_events(&scene.duo.speaker->log, EVENT_PROBLEM), 2);
    assert_non_null(
        strstr(nth_event(&scene.duo.speaker->log, EVENT_PROBLEM, 1)->event->text, "8192"));
    assert_int_equal(scene.sent[AOO2_ASK_START], 0);
    end(&scene);
}

TEST(both_ends_come_to_rest)
{
    struct scene scene;
    begin(&scene, (struct duo_plan){0});
    const struct duo *duo = &scene.duo;
    world_run(duo->world, 0.3);
    source_remove_all_sinks(duo->source);
    source_stop(duo->source, 0);
    world_run(duo->world, 0.3);
    duo->sender->is_dsp_off = duo->receiver->is_dsp_off = true;
    duo->speaker->is_recording = false;
    world_run(duo->world, 40);
    assert_true(isinf(
        local_endpoint_service(source_local_endpoint(duo->source), host_now(duo->sender), NULL)));
    assert_true(isinf(
        local_endpoint_service(sink_local_endpoint(duo->sink), host_now(duo->receiver), NULL)));
    end(&scene);
}

TEST(sync_clock_is_not_early_before_the_first_pong)
{
    struct scene scene;
    begin(&scene, (struct duo_plan){.network.delay_ms = 29,
                                    .format = pcm_format(PROBE_CHANNELS, 48000, 256, PCM_FLOAT32),
                                    .latency_ms = 80,
                                    .sync = SYNC_WALL_CLOCK});
    world_run(scene.duo.world, 1);
    assert_between(latency_range_ms(scene.duo.speaker, 0.2, 1).least, 79.5, 82);
    end(&scene);
}

RUN_TESTS(cmocka_unit_test(sync_clock_is_not_early_before_the_first_pong),
          cmocka_unit_test(pcm_is_exact_over_a_rough_path_in_both_forms),
          cmocka_unit_test(integers_have_the_scale_of_aoo2),
          cmocka_unit_test(a_stream_tells_its_story_from_its_first_sample_to_its_last),
          cmocka_unit_test(each_message_comes_once_at_its_sample),
          cmocka_unit_test(a_message_in_the_tick_of_add_and_start_comes_too),
          cmocka_unit_test(at_a_change_of_format_only_the_new_stream_goes_on),
          cmocka_unit_test(a_stream_that_cuts_into_another_does_not_click),
          cmocka_unit_test(sync_holds_through_drift_and_a_jump_of_their_wall_clock),
          cmocka_unit_test(sync_by_the_wall_clocks_sees_through_a_lopsided_path),
          cmocka_unit_test(the_seq_wraps_unheard), cmocka_unit_test(a_group_is_served_as_one),
          cmocka_unit_test(what_cannot_be_carried_is_told_once),
          cmocka_unit_test(what_is_past_our_limits_is_told_once),
          cmocka_unit_test(both_ends_come_to_rest))
