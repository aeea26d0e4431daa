/* What version 1 bundles hold, and what we put into them. */
#include "sim/aoo1_sender.h"

/* Which outlets sound, as bits; it ends the scene. */
static int play_and_list_outlets(struct scene *scene)
{
    stream_until(&scene->sender, 0.3);
    int outlets = 0;
    for (int c = 0; c < MAX_LANES; c++) {
        if (peak(scene->speaker, c, 0.2, 0.3) == 0) continue;
        assert_near(fit_tone(scene->speaker, c, TONE_HZ, 0.2, 0.3).level, TONE_LEVEL, 1e-3);
        outlets |= 1 << c;
    }
    assert_int_equal(route_packets(route_between(scene->speaker->host, scene->sender.host)), 0);
    assert_int_equal(scene->speaker->host->demux.malformed_packets, 0);
    world_destroy(scene->world);
    return outlets;
}

TEST(addresses_choose_the_outlets)
{
    static const struct {
        const char *prefix, *drain, *channels[2];
        int outlets;
    } CASES[] = {
        {"/AOO", "2", {"1"}, 0x1},      {"/AoO", "2", {"3"}, 0x4},
        {"/AOO", "0002", {"02"}, 0x2},  {"/AOO", "*", {"4"}, 0x8},
        {"/AOO", "2", {"*"}, 0xf},      {"/AOO", "3", {"1"}, 0},
        {"/AOO", "2", {"5"}, 0},        {"/AOO", "2", {"4", "1"}, 0x9},
        {"/AoO", "2", {"0", "1"}, 0x3}, {"/AoO", "2", {"2", "0"}, 0x5},
    };
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        check_case("%d", (int)i);
        struct scene scene = plain_scene();
        scene.sender.prefix = CASES[i].prefix;
        scene.sender.drain = CASES[i].drain;
        for (int c = 0; c < 2; c++)
            scene.sender.lanes[c] =
                (struct lane){CASES[i].channels[c], 7, 0, 0, tone_signal(TONE_HZ, TONE_LEVEL)};
        assert_int_equal(play_and_list_outlets(&scene), CASES[i].outlets);
    }
}

/* Every value of 4 bits, and with more bits a few low ones too. `level` holds their number. */
static float staircase(const struct signal *signal, int channel, int64_t frame, double seconds)
{
    (void)channel, (void)seconds;
    const int low_bits = min_int((int)signal->level, 24) - 4;
    const double fine = ldexp((double)(frame % 16 * 0x15555 % (1 << low_bits)), -low_bits);
    return (float)(((double)(frame % 16 - 8) + fine) / 8);
}

TEST(each_resolution_is_read_exactly)
{
    for (int bits = 4; bits <= 32; bits++) {
        check_case("%d bits", bits);
        struct scene scene = scene_with((struct conditions){0}, untouched());
        const struct signal signal = {staircase, .level = bits};
        scene.sender.block_frames = 61;
        scene.sender.lanes[0] = (struct lane){"1", 7, bits, 1, signal};
        scene.sender.lanes[1] = (struct lane){"2", 7, 0, 1, signal};
        scene.sender.lanes[2] = (struct lane){"3", 7, 1, 1, signal};
        stream_until(&scene.sender, 0.16);
        int64_t first = frame_at(scene.speaker, 0.14);
        for (int i = 0; i < 16 && sample_at(scene.speaker, 1, first) != -1; i++) first++;
        for (int i = 0; i < 3 * 256; i++)
            assert_near(sample_at(scene.speaker, i % 3, first + i / 3),
                        staircase(&signal, 0, i / 3, 0), 0);
        world_destroy(scene.world);
    }
}

static void expect_aligned(int rate_hz, const int factors[MAX_LANES], double hz, bool is_apart)
{
    static const char *const NUMBERS[] = {"1", "2", "3", "4"};
    struct scene scene = plain_scene();
    scene.sender.rate_hz = rate_hz;
    scene.sender.block_frames = 256;
    scene.sender.bundles_each_lane = is_apart;
    for (int c = 0; c < MAX_LANES; c++)
        scene.sender.lanes[c] = (struct lane){NUMBERS[c], 7, 24, factors[c], tone_signal(hz, 0.5)};
    stream_until(&scene.sender, 2);
    const double lag = fit_tone(scene.speaker, 0, hz, 1.8, 2).lag_seconds;
    for (int c = 0; c < MAX_LANES; c++) {
        check_case("%d Hz, factor %d", rate_hz, factors[c]);
        const struct tone_fit fit = fit_tone(scene.speaker, c, hz, 1.8, 2);
        assert_near(fit.level, 0.5, 0.005);
        assert_between(fit.residual, 0, 0.005);
        assert_near(fit.lag_seconds, lag, 5e-6);
    }
    world_destroy(scene.world);
}

TEST(channels_at_other_rates_stay_aligned)
{
    expect_aligned(48000, (int[]){1, 2, -2, -8}, 201, false);
    expect_aligned(48000, (int[]){-4, 0, -1, 4}, 201, true);
    expect_aligned(44100, (int[]){1, -4, -8, 2}, 101, false);
    expect_aligned(48000, (int[]){1, -32, -64, -128}, 5, false);
}

TEST(the_time_correction_gives_the_true_pitch_at_once)
{
    struct scene scene = plain_scene();
    scene.sender.ppm = 2000;
    scene.sender.tells_correction = true;
    stream_until(&scene.sender, 0.4);
    assert_between(fit_tone(scene.speaker, 0, TONE_HZ, 0.15, 0.4).residual, 0, 0.01);
    world_destroy(scene.world);
}

static struct scene overlapping_scene(int overlap, struct signal signal)
{
    check_case("overlap %d", overlap);
    struct sink_settings settings = untouched();
    settings.conceal = false;
    struct scene scene = scene_with((struct conditions){.delay_ms = 1}, settings);
    scene.sender.block_frames = 256;
    scene.sender.overlap = overlap;
    scene.sender.lanes[0].signal = signal;
    return scene;
}

TEST(overlap_bridges_lost_packets)
{
    for (int overlap = 2; overlap <= 4; overlap *= 2) {
        struct scene scene = overlapping_scene(overlap, noise_signal());
        for (int gap = 1; gap <= 10; gap++) {
            stream_until(&scene.sender, 0.15 + 0.03 * gap);
            for (int i = 1; i < overlap; i++) skip_block(&scene.sender);
        }
        stream_until(&scene.sender, 0.6);
        const int64_t first = frame_at(scene.speaker, 0.16);
        double least = INFINITY;
        for (int64_t start = 0; start < first && least > 1e-6; start++) {
            double worst = 0;
            for (int i = 0; i < 20000 && worst <= 1e-6; i++)
                worst = fabsf(sample_at(scene.speaker, 0, first + i) - noise_at(0, start + i));
            least = lesser(least, worst);
        }
        assert_between(least, 0, 1e-6);
        world_destroy(scene.world);
    }
}

TEST(overlapping_blocks_that_differ_are_cross_faded)
{
    for (int overlap = 2; overlap <= 4; overlap *= 2) {
        struct scene scene = overlapping_scene(overlap, constant_signal(0.5));
        stream_until(&scene.sender, 0.2);
        scene.sender.lanes[0].signal = constant_signal(-0.5);
        stream_until(&scene.sender, 0.3);
        assert_near(sample_at(scene.speaker, 0, frame_at(scene.speaker, 0.2)), 0.5, 1e-6);
        assert_near(sample_at(scene.speaker, 0, frame_at(scene.speaker, 0.28)), -0.5, 1e-6);
        assert_between(largest_step(scene.speaker, 0, 0, 0.3), 0, NO_CLICK);
        world_destroy(scene.world);
    }
}

TEST(ids_are_summed_or_averaged)
{
    for (enum mix_mode mix = MIX_SUM; mix <= MIX_AVERAGE; mix++) {
        struct sink_settings settings = SINK_DEFAULTS;
        settings.mix = mix;
        struct scene scene = scene_with((struct conditions){0}, settings);
        for (int id = 0; id < 3; id++)
            scene.sender.lanes[id] = (struct lane){"1", id, 0, 1, constant_signal(0.1 * (id + 1))};
        stream_until(&scene.sender, 0.6);
        assert_near(peak(scene.speaker, 0, 0.5, 0.6), mix == MIX_SUM ? 0.6 : 0.2, 1e-3);
        assert_int_equal(count_events(&scene.speaker->log, EVENT_ADD), 3);
        world_destroy(scene.world);
    }
}

TEST(a_bad_format_gets_one_message)
{
    static const struct {
        const char *type;
        int rate_hz, overlap, resolution, resampling;
        const char *words;
    } CASES[] = {
        {"audio/CELP", 48000, 1, 0, 1, "audio/pcm"}, {"audio/pcm", 999, 1, 0, 1, "1000 to 384000"},
        {"audio/pcm", 48000, 0, 0, 1, "overlap"},    {"audio/pcm", 48000, 3, 0, 1, "overlap"},
        {"audio/pcm", 48000, 1, 3, 1, "resolution"}, {"audio/pcm", 48000, 1, 0, -3, "whole frames"},
        {"audio/pcm", 48000, 1, 8, 16, "384000"},
    };
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        check_case("%d", (int)i);
        struct scene scene = plain_scene();
        scene.sender.type = CASES[i].type;
        scene.sender.rate_hz = CASES[i].rate_hz;
        scene.sender.overlap = CASES[i].overlap;
        scene.sender.lanes[0].resolution = CASES[i].resolution;
        scene.sender.lanes[0].resampling = CASES[i].resampling;
        stream_until(&scene.sender, 0.7);
        const struct event_log *log = &scene.speaker->log;
        expect_one_complaint(log, CASES[i].words);
        assert_near(peak(scene.speaker, 0, 0, 0.7), 0, 0);
        world_destroy(scene.world);
    }
}

struct inspection {
    size_t packet_bytes;
    int resolution, channel_messages;
    double worst_age;
};

static uint32_t word_at(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

static bool inspect(void *context, const struct sending *sending)
{
    struct inspection *seen = context;
    uint8_t *bytes = sending->packet->bytes, *end = bytes + sending->packet->size;
    assert_between(sending->packet->size, 100, seen->packet_bytes);
    assert_string_equal((char *)bytes, "#bundle");
    const double tag =
        word_at(bytes + 8) - 2208988800.0 - WORLD_EPOCH + word_at(bytes + 12) * 0x1p-32;
    seen->worst_age = greater(seen->worst_age, fabs(sending->seconds - tag));
    int frames = 0;
    for (uint8_t *at = bytes + 16; at < end; at += 4 + word_at(at)) {
        lo_message message = lo_message_deserialise(at + 4, word_at(at), NULL);
        assert_non_null(message);
        lo_arg **values = lo_message_get_argv(message);
        int32_t numbers[3];
        for (int i = 0; i < 3; i++) memcpy(&numbers[i], (void *)values[i], sizeof *numbers);
        if (frames == 0) {
            assert_string_equal((char *)at + 4, "/AOO/drain/2/format");
            assert_string_equal(lo_message_get_types(message), "iiisf");
            assert_true(numbers[0] == 48000 && numbers[2] == 1);
            assert_string_equal((char *)values[3], "audio/pcm");
            frames = numbers[1];
        } else {
            assert_true(lo_pattern_match((char *)at + 4, "/AOO/drain/2/channel/[1-8]"));
            assert_string_equal(lo_message_get_types(message), "iiiib");
            assert_true(numbers[0] == 1 && numbers[2] == seen->resolution);
            const int bits = seen->resolution > 1 ? seen->resolution : 32 << seen->resolution;
            assert_int_equal(lo_blob_datasize((lo_blob)values[4]), frames * bits / 8);
            seen->channel_messages++;
        }
        lo_message_free(message);
    }
    return true;
}

static struct duo aoo1_duo(struct duo_plan plan)
{
    plan.is_stopped = true;
    const struct duo duo = duo_create(plan);
    struct endpoint sink = *speaker_endpoint(duo.speaker);
    sink.address.dialect = DIALECT_AOO1;
    source_remove_all_sinks(duo.source);
    world_run(duo.world, 0.05);
    assert_null(source_add_sink(duo.source, &sink, true));
    source_start(duo.source, 0, NULL);
    return duo;
}

TEST(what_we_send_is_osc_within_the_packet_size_and_comes_back_exactly)
{
    static const struct {
        int channels, block_frames;
        enum pcm_encoding encoding;
        int resolution, packet_bytes;
    } CASES[] = {
        {1, 64, PCM_FLOAT32, 0, 1200},  {8, 64, PCM_INT24, 24, 1200}, {2, 1024, PCM_INT16, 16, 512},
        {3, 480, PCM_FLOAT64, 1, 1200}, {2, 64, PCM_FLOAT32, 0, 200},
    };
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        check_case("%d", (int)i);
        const struct duo duo = aoo1_duo(
            (struct duo_plan){.format = pcm_format(CASES[i].channels, 48000, CASES[i].block_frames,
                                                   CASES[i].encoding),
                              .signal = noise_signal(),
                              .latency_ms = 40,
                              .is_exact = true});
        duo.mic->settings.packet_bytes = CASES[i].packet_bytes;
        source_configure(duo.source, &duo.mic->settings);
        struct inspection seen = {(size_t)CASES[i].packet_bytes, .resolution = CASES[i].resolution};
        duo.world->network.hook = inspect;
        duo.world->network.context = &seen;
        world_run(duo.world, 0.6);
        assert_between(seen.channel_messages, 100, INFINITY);
        assert_between(seen.worst_age, 0, CASES[i].block_frames / 48000.0 + 0.003);
        assert_int_equal(wrong_noise_samples(duo.speaker, 0.2, 0.6), 0);
        world_destroy(duo.world);
    }
}

TEST(our_tags_follow_a_drifting_card_and_a_restart)
{
    const struct duo duo = aoo1_duo((struct duo_plan){
        .network.delay_ms = 9, .sender.card_ppm = 200, .sync = SYNC_WALL_CLOCK, .latency_ms = 40});
    world_run_until(duo.world, 8);
    assert_near(latency_ms(duo.speaker, 7.9), 40, 0.3);
    assert_between(damaged_ms(duo.speaker, 0.2, 8), 0, 0);
    source_stop(duo.source, 0);
    world_run(duo.world, 0.05);
    source_start(duo.source, 0, NULL);
    world_run_until(duo.world, 8.5);
    assert_near(latency_ms(duo.speaker, 8.4), 40, 0.3);
    assert_between(damaged_ms(duo.speaker, 8.11, 8.5), 0, 0);
    world_destroy(duo.world);
}

TEST(opus_is_refused_with_one_message)
{
    const struct duo duo = aoo1_duo((struct duo_plan){.format = opus_format(1, 480)});
    world_run(duo.world, 1.5);
    expect_one_complaint(&duo.mic->log, "only PCM");
    assert_near(peak(duo.speaker, 0, 0, 1.5), 0, 0);
    world_destroy(duo.world);
}

/* The first ticks of a long buffer are late, and a card's rate is not known at first. */
TEST(our_tags_follow_what_is_learnt_of_the_card)
{
    const struct duo duo =
        duo_create((struct duo_plan){.sender = {.period_frames = 1024, .card_ppm = 150},
                                     .latency_ms = 80,
                                     .sync = SYNC_WALL_CLOCK});
    struct endpoint sink = *speaker_endpoint(duo.speaker);
    sink.address.dialect = DIALECT_AOO1;
    source_remove_all_sinks(duo.source);
    assert_null(source_add_sink(duo.source, &sink, true));
    world_run(duo.world, 8);
    assert_near(latency_ms(duo.speaker, 7.9), 80, 0.1);
    assert_between(damaged_ms(duo.speaker, 1, 8), 0, 0);
    world_destroy(duo.world);
}

/* Keeps the 100th packet. */
static bool keep_one(void *context, const struct sending *sending)
{
    static uint8_t bytes[MAX_PACKET_BYTES];
    const struct packet *packet = sending->packet;
    if (route_packets(route_between(sending->from, sending->from->world->hosts[1])) == 100)
        *(struct packet *)context = (struct packet){packet->address, packet->size,
                                                    memcpy(bytes, packet->bytes, packet->size)};
    return true;
}

TEST(an_old_bundle_does_not_disturb_a_running_stream)
{
    const struct duo duo = aoo1_duo((struct duo_plan){
        .format = pcm_format(1, 48000, 64, PCM_INT16), .signal = noise_signal(), .is_exact = true});
    struct packet old = {0};
    duo.world->network.hook = keep_one;
    duo.world->network.context = &old;
    world_run(duo.world, 1);
    network_send(duo.sender, &old);
    world_run(duo.world, 0.5);
    assert_between(wrong_noise_samples(duo.speaker, 0.5, 1.5), 0, 0);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(an_old_bundle_does_not_disturb_a_running_stream),
          cmocka_unit_test(our_tags_follow_what_is_learnt_of_the_card),
          cmocka_unit_test(addresses_choose_the_outlets),
          cmocka_unit_test(each_resolution_is_read_exactly),
          cmocka_unit_test(channels_at_other_rates_stay_aligned),
          cmocka_unit_test(the_time_correction_gives_the_true_pitch_at_once),
          cmocka_unit_test(overlap_bridges_lost_packets),
          cmocka_unit_test(overlapping_blocks_that_differ_are_cross_faded),
          cmocka_unit_test(ids_are_summed_or_averaged),
          cmocka_unit_test(a_bad_format_gets_one_message),
          cmocka_unit_test(what_we_send_is_osc_within_the_packet_size_and_comes_back_exactly),
          cmocka_unit_test(our_tags_follow_a_drifting_card_and_a_restart),
          cmocka_unit_test(opus_is_refused_with_one_message))
