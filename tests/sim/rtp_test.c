/* RTP: our source as a wiretap sees it, and our sink fed with packets that are made by hand. */
#include "stream/gateway.h"
#include "support/rtp_peer.h"

enum { RATE = 48000, MOST_TAPPED = 20000 };

static void listen_for(struct speaker *speaker, enum pcm_encoding encoding, int channels)
{
    const struct rtp_payload payload = {RTP_ANY_TYPE, encoding, RATE, channels, CODEC_PCM};
    rtp_tell(speaker, &(struct rtp_reception){1, .payloads = {payload}});
}

static uint32_t big_endian(const uint8_t *bytes, int count)
{
    uint32_t value = 0;
    for (int i = 0; i < count; i++) value = value << 8 | bytes[i];
    return value;
}

static struct tap {
    int count, reports, byes;
    struct tapped {
        double seconds;
        size_t size;
        uint32_t type, seq, timestamp, ssrc;
        bool has_marker;
    } packets[MOST_TAPPED];
} tap;

/* The world has one port on each host, so RTCP is led there too. */
static bool watch(void *context, const struct sending *sending)
{
    (void)context;
    struct packet packet = *sending->packet;
    const uint8_t *bytes = packet.bytes;
    if (packet.address.port == WORLD_PORT + 1) {
        tap.reports += bytes[1] == 200;
        tap.byes += bytes[packet.size - 7] == 203;
        packet.address.port = WORLD_PORT;
        network_send(sending->from, &packet);
        return false;
    }
    assert_int_equal(bytes[0] >> 6, 2);
    if ((bytes[1] < 200 || bytes[1] > 204) && tap.count < MOST_TAPPED)
        tap.packets[tap.count++] = (struct tapped){sending->seconds,
                                                   packet.size,
                                                   bytes[1] & 0x7fU,
                                                   big_endian(bytes + 2, 2),
                                                   big_endian(bytes + 4, 4),
                                                   big_endian(bytes + 8, 4),
                                                   bytes[1] >> 7};
    return true;
}

static void add_rtp_sink(struct mic *mic, const struct speaker *speaker)
{
    struct endpoint sink = {speaker_endpoint(speaker)->address, ANY_ID};
    sink.address.dialect = DIALECT_RTP;
    source_remove_all_sinks(mic->source);
    source_add_sink(mic->source, &sink, true);
}

/* It runs for a while before it starts, as a sound card does. */
static struct duo rtp_duo(struct duo_plan plan)
{
    plan.is_stopped = true;
    if (!plan.format.channels) plan.format = pcm_format(2, RATE, 64, PCM_FLOAT32);
    struct duo duo = duo_create(plan);
    add_rtp_sink(duo.mic, duo.speaker);
    listen_for(duo.speaker, plan.format.encoding == PCM_INT16 ? PCM_INT16 : PCM_INT24,
               plan.format.channels);
    tap.count = tap.reports = tap.byes = 0;
    duo.world->network.hook = watch;
    world_run(duo.world, 1);
    source_start(duo.source, 0, NULL);
    return duo;
}

TEST(samples_pass_untouched_through_jitter_and_duplicates)
{
    const struct format formats[] = {pcm_format(1, RATE, 64, PCM_INT16),
                                     pcm_format(8, RATE, 100, PCM_INT24),
                                     pcm_format(64, RATE, 64, PCM_FLOAT32)};
    for (int i = 0; i < COUNT_OF(formats); i++) {
        check_case("%d channels", formats[i].channels);
        struct duo duo = rtp_duo(
            (struct duo_plan){.network = {.delay_ms = 1, .jitter_ms = 3, .duplicates = 0.05},
                              .format = formats[i],
                              .signal = noise_signal(),
                              .is_exact = true});
        world_run(duo.world, 0.6);
        assert_true(peak(duo.speaker, formats[i].channels - 1, 1.2, 1.6) > 0.1);
        assert_int_equal(wrong_noise_samples(duo.speaker, 1.2, 1.6), 0);
        assert_in_range(tap.packets[0].size, 12 + 96, 1200);
        assert_int_equal(count_events(&duo.speaker->log, EVENT_BLOCK_RESENT), 0);
        world_destroy(duo.world);
    }
}

TEST(ultragrids_form_can_be_sent)
{
    struct duo duo = rtp_duo(
        (struct duo_plan){.format = pcm_format(8, RATE, 64, PCM_INT24), .signal = noise_signal()});
    const struct rtp_setting setting = {RTP_PACK, .packing = {0.667e-3, RTP_ANY_TYPE}};
    gateway_configure_adapter(source_local_endpoint(duo.source), DIALECT_RTP, &setting,
                              sizeof setting);
    world_run(duo.world, 0.1);
    assert_int_equal(tap.packets[9].size, 12 + 768);
    assert_int_equal(tap.packets[9].type, 97);
    assert_int_equal(tap.packets[9].timestamp - tap.packets[8].timestamp, 32);
    world_destroy(duo.world);
}

TEST(packets_leave_evenly_from_a_host_with_a_long_buffer)
{
    struct duo duo = rtp_duo(
        (struct duo_plan){.sender = {.period_frames = 1024, .jitter_ms = 0.5, .card_ppm = 100},
                          .signal = tone_signal(TONE_HZ, TONE_LEVEL),
                          .latency_ms = 3});
    world_run(duo.world, 4);
    assert_in_range(tap.count, 3950, 4010);
    for (int i = 1; i < tap.count; i++)
        assert_near(tap.packets[i].seconds - tap.packets[i - 1].seconds, 1e-3, 0.2e-3);
    assert_between(damaged_ms(duo.speaker, 1.2, 5), 0, 0);
    world_destroy(duo.world);
}

TEST(numbers_run_on_across_notes_and_formats)
{
    struct duo duo = rtp_duo((struct duo_plan){.signal = tone_signal(TONE_HZ, TONE_LEVEL)});
    const struct format formats[] = {pcm_format(2, RATE, 32, PCM_INT24),
                                     pcm_format(2, RATE, 64, PCM_FLOAT64)};
    for (int i = 0; i < COUNT_OF(formats); i++) {
        world_run(duo.world, 0.3);
        source_set_format(duo.source, &formats[i]);
    }
    world_run(duo.world, 0.4);
    source_stop(duo.source, 0);
    world_run(duo.world, 0.5);
    source_start(duo.source, 0, NULL);
    world_run(duo.world, 0.5);
    assert_between(largest_click(duo.speaker, 0, 1.1, 2), 0, NO_CLICK);
    assert_between(damaged_ms(duo.speaker, 1.1, 2) + damaged_ms(duo.speaker, 2.55, 3), 0, 0);
    assert_between(peak(duo.speaker, 0, 2.04, 2.5), 0, 0);

    int markers = 0;
    for (int i = 1; i < tap.count; i++) {
        const struct tapped *packet = &tap.packets[i], *first = tap.packets;
        assert_int_equal(packet->ssrc, first->ssrc);
        assert_int_equal(packet->seq, (first->seq + (uint32_t)i) % 65536);
        assert_near((packet->timestamp - first->timestamp) / (double)RATE,
                    packet->seconds - first->seconds, 2e-3);
        markers += packet->has_marker;
    }
    assert_int_equal(markers, 1);

    const struct tapped before = tap.packets[tap.count - 1];
    const struct format slower = pcm_format(2, 44100, 64, PCM_INT16);
    source_set_format(duo.source, &slower);
    world_run(duo.world, 0.5);
    const struct tapped after = tap.packets[tap.count - 1];
    assert_int_equal(after.type, 10);
    assert_near(after.timestamp - before.timestamp, 22050, 200);
    assert_between(damaged_ms(duo.speaker, 3.2, 3.5), 0, 0);
    world_destroy(duo.world);
}

TEST(reports_feed_the_stats_and_bye_ends_the_stream)
{
    struct duo duo = rtp_duo(
        (struct duo_plan){.network = {.delay_ms = 10}, .signal = tone_signal(TONE_HZ, TONE_LEVEL)});
    duo.out->conditions.loss = 0.05;
    world_run(duo.world, 8);
    assert_in_range(tap.reports, 28, 48);
    assert_near(mic_stat(duo.mic, "round_trip_ms"), 20, 0.5);
    assert_near(speaker_stat(duo.speaker, "round_trip_ms"), 20, 0.5);
    const double *figures = nth_event(&duo.speaker->log, EVENT_PING, -1)->event->figures;
    assert_near(figures[0], 10, 0.5);
    assert_near(figures[3], 20, 0.5);
    assert_near(mic_stat(duo.mic, "loss"), 0.05, 0.03);
    assert_near(speaker_stat(duo.speaker, "lost"), 400, 80);

    duo.out->conditions.loss = 0;
    source_remove_all_sinks(duo.source);
    world_run(duo.world, 0.5);
    assert_int_equal(tap.byes, 1);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_STOP), 1);
    world_run(duo.world, 3);
    assert_int_equal(tap.byes, 1);
    world_destroy(duo.world);
}

TEST(reports_are_rare_while_nobody_asks_for_the_time)
{
    const struct duo duo = rtp_duo((struct duo_plan){.signal = tone_signal(TONE_HZ, TONE_LEVEL)});
    duo.back->conditions.is_down = true;
    world_run(duo.world, 8);
    assert_in_range(tap.reports, 6, 14);
    world_destroy(duo.world);
}

TEST(a_removed_sink_gets_its_bye_while_a_group_remains)
{
    for (int port = WORLD_PORT; port <= WORLD_PORT + 2; port += 2) {
        check_case("a group on port %d", port);
        struct duo duo = rtp_duo((struct duo_plan){.signal = tone_signal(TONE_HZ, TONE_LEVEL)});
        const struct endpoint sink = {speaker_endpoint(duo.speaker)->address, ANY_ID};
        struct endpoint group = {world_group(!address_is_ipv4(&sink.address)), ANY_ID};
        group.address.port = (uint16_t)port;
        group.address.dialect = DIALECT_RTP;
        assert_null(source_add_sink(duo.source, &group, true));
        world_run(duo.world, 0.5);
        assert_null(source_remove_sink(duo.source, &sink));
        world_run(duo.world, 1.5);
        assert_int_equal(tap.byes, 1);
        world_destroy(duo.world);
    }
}

TEST(a_receiver_says_bye_and_gets_no_more_pings)
{
    struct duo duo = rtp_duo((struct duo_plan){.signal = tone_signal(TONE_HZ, TONE_LEVEL)});
    world_run(duo.world, 4);
    rtp_tell(duo.speaker, &(struct rtp_reception){0});
    world_run(duo.world, 0.1);
    const int pings = count_events(&duo.mic->log, EVENT_PING);
    assert_true(pings > 0);
    world_run(duo.world, 3);
    assert_int_equal(count_events(&duo.mic->log, EVENT_PING), pings);
    world_destroy(duo.world);
}

TEST(sender_reports_bring_senders_into_step)
{
    struct world *world = world_create(1, (struct conditions){.jitter_ms = 0.5});
    world->network.hook = watch;
    struct sink_settings settings = with_latency(60);
    settings.sync = SYNC_WALL_CLOCK;
    struct speaker *speaker =
        speaker_create(host_create(world, (struct host_plan){0}), 1, 1, settings);
    listen_for(speaker, PCM_INT24, 1);
    const double tones_hz[] = {50, 70};
    for (int i = 0; i < 2; i++) {
        struct host *host = host_create(world, (struct host_plan){.card_ppm = i ? 80 : -60});
        route_between(host, speaker->host)->conditions.delay_ms = i ? 23 : 1;
        struct mic *mic =
            mic_create(host, 1, pcm_format(1, RATE, 64, PCM_INT24), tone_signal(tones_hz[i], 0.3));
        add_rtp_sink(mic, speaker);
        source_start(mic->source, 0, NULL);
    }
    world_run(world, 12);
    for (int i = 0; i < 2; i++)
        assert_near(fit_tone(speaker, 0, tones_hz[i], 11, 12).lag_seconds,
                    remainder(0.06, 1 / tones_hz[i] + 1e-9), 0.2e-3);
    world_destroy(world);
}

TEST(sync_clock_holds_between_the_reports_of_a_card_that_is_far_off)
{
    const struct duo duo =
        rtp_duo((struct duo_plan){.sender.card_ppm = 25000,
                                  .format = pcm_format(PROBE_CHANNELS, RATE, 64, PCM_INT24),
                                  .latency_ms = 100,
                                  .sync = SYNC_WALL_CLOCK});
    world_run(duo.world, 9);
    const struct range range = latency_range_ms(duo.speaker, 8, 10);
    assert_near(range.least, 100, 1);
    assert_near(range.most, 100, 1);
    world_destroy(duo.world);
}

/* Its first block is ready only when its place has been sent. */
TEST(a_longer_block_leaves_the_reports_true)
{
    const struct duo duo =
        rtp_duo((struct duo_plan){.format = pcm_format(PROBE_CHANNELS, RATE, 64, PCM_INT24),
                                  .latency_ms = 100,
                                  .sync = SYNC_WALL_CLOCK});
    world_run(duo.world, 1);
    const struct format longer = pcm_format(PROBE_CHANNELS, RATE, 1024, PCM_INT24);
    source_set_format(duo.source, &longer);
    world_run(duo.world, 10);
    assert_near(latency_ms(duo.speaker, 11.9), 100, 0.5);
    world_destroy(duo.world);
}

TEST(a_key_silences_it_and_leaves_no_backlog)
{
    for (int restarts = 0; restarts < 2; restarts++) {
        struct duo duo = rtp_duo((struct duo_plan){.signal = tone_signal(TONE_HZ, TONE_LEVEL)});
        world_run(duo.world, 0.5);
        gateway_lock(source_local_endpoint(duo.source));
        const int before = tap.count;
        if (restarts) source_start(duo.source, 0, NULL);
        world_run(duo.world, 3);
        assert_int_equal(tap.count, before);
        gateway_clear_key(source_local_endpoint(duo.source));
        world_run(duo.world, 2);
        assert_in_range(tap.count - before, 900, 2010);
        assert_between(damaged_ms(duo.speaker, 5.7, 6.5), 0, 0);
        world_destroy(duo.world);
    }
}

TEST(opus_of_three_channels_is_refused_in_words)
{
    struct duo duo =
        rtp_duo((struct duo_plan){.format = opus_format(3, 480), .signal = noise_signal()});
    world_run(duo.world, 0.5);
    assert_int_equal(tap.count + tap.reports, 0);
    expect_one_complaint(&duo.mic->log, "opus with 1 or 2 channels");
    world_destroy(duo.world);
}

/* Another program, which sends mono L16: the noise, or a constant level. */
struct stranger {
    struct host *host;
    struct speaker *speaker;
    uint32_t ssrc, timestamp;
    uint16_t seq;
    int64_t frame;
    double level;
    bool has_extras;
};

static struct stranger meet_stranger(double latency_ms)
{
    struct world *world = world_create(1, (struct conditions){.delay_ms = 1});
    struct sink_settings settings = with_latency(latency_ms);
    settings.dynamic_resampling = false;
    struct speaker *speaker =
        speaker_create(host_create(world, (struct host_plan){0}), 1, 1, settings);
    listen_for(speaker, PCM_INT16, 1);
    world_run(world, 0.1);
    return (struct stranger){host_create(world, (struct host_plan){0}), speaker, .ssrc = 7};
}

static void send_frames(struct stranger *stranger, int frames)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    struct byte_writer writer = {.start = bytes, .capacity = sizeof bytes};
    bytes_write_u32(&writer, (stranger->has_extras ? 0xb2600000 : 0x80600000) | stranger->seq++);
    bytes_write_u32(&writer, stranger->timestamp + (uint32_t)stranger->frame);
    bytes_write_u32(&writer, stranger->ssrc);
    if (stranger->has_extras) bytes_write(&writer, "two CSRC\xbe\xde\0\1word", 16);
    for (int i = 0; i < frames; i++) {
        const double level =
            stranger->level > 0 ? stranger->level : noise_at(0, stranger->frame + i);
        const uint16_t sample = (uint16_t)lround(32768 * level);
        bytes_write(&writer, (uint8_t[]){(uint8_t)(sample >> 8), (uint8_t)sample}, 2);
    }
    if (stranger->has_extras) bytes_write(&writer, "\0\0\3", 3);
    stranger->frame += frames;
    network_send(stranger->host, &(struct packet){speaker_endpoint(stranger->speaker)->address,
                                                  writer.size, bytes});
}

static void talk(struct stranger *strangers, int count, int ms)
{
    for (int i = 0; i < ms; i++) {
        for (int s = 0; s < count; s++) send_frames(&strangers[s], RATE / 1000);
        world_run(strangers->host->world, 1e-3);
    }
}

TEST(any_sizes_headers_and_wraps_are_played_exactly)
{
    struct stranger stranger = meet_stranger(40);
    struct world *world = stranger.host->world;
    stranger.timestamp = UINT32_MAX - RATE;
    stranger.seq = UINT16_MAX - 100;
    route_between(stranger.host, stranger.speaker->host)->conditions.jitter_ms = 5;
    while (world->now < 3) {
        const int frames = (int)world_random(world, 1, 400);
        stranger.has_extras = frames % 2;
        world_run(world, (double)frames / RATE);
        send_frames(&stranger, frames);
    }
    assert_true(peak(stranger.speaker, 0, 0.3, 3) > 0.1);
    assert_int_equal(wrong_noise_samples(stranger.speaker, 0.3, 3), 0);
    assert_int_equal(count_events(&stranger.speaker->log, EVENT_START), 1);
    world_destroy(world);
}

TEST(bursts_longer_than_the_latency_are_allowed_for)
{
    struct stranger stranger = meet_stranger(25);
    struct world *world = stranger.host->world;
    while (world->now < 3) {
        for (int i = 0; i < 3; i++) send_frames(&stranger, i < 2 ? 730 : 588);
        world_run(world, 2048.0 / RATE);
    }
    assert_true(peak(stranger.speaker, 0, 0.3, 3) > 0.1);
    assert_int_equal(wrong_noise_samples(stranger.speaker, 0.3, 3), 0);
    world_destroy(world);
}

TEST(a_restart_resumes_and_is_never_heard_twice)
{
    const struct {
        int pause_ms;
        uint32_t ssrc, timestamp;
        bool moves;
    } restarts[] = {{0, 8, 12345, false},    {5, 8, 0, false},          {300, 8, 999, false},
                    {0, 7, 1U << 30, false}, {20, 7, 0U - 4800, false}, {0, 7, 0, true}};
    for (int i = 0; i < COUNT_OF(restarts); i++) {
        check_case("restart %d", i);
        struct stranger stranger = meet_stranger(25);
        struct world *world = stranger.host->world;
        stranger.level = 0.25;
        talk(&stranger, 1, 500);
        world_run(world, restarts[i].pause_ms / 1e3);
        stranger.ssrc = restarts[i].ssrc;
        stranger.timestamp = restarts[i].timestamp;
        if (restarts[i].moves) host_move(stranger.host);
        talk(&stranger, 1, 500);
        assert_between(peak(stranger.speaker, 0, 0, 2), 0.25, 0.26);
        assert_between(largest_step(stranger.speaker, 0, 0, 2), 0, 0.01);
        assert_near(sample_at(stranger.speaker, 0, frame_at(stranger.speaker, world->now - 0.45)),
                    0.25, 0);
        world_destroy(world);
    }
}

TEST(a_stray_timestamp_costs_one_packet)
{
    struct stranger stranger = meet_stranger(25);
    stranger.level = 0.25;
    talk(&stranger, 1, 300);
    stranger.timestamp += 1000000;
    talk(&stranger, 1, 1);
    stranger.timestamp -= 1000000;
    talk(&stranger, 1, 300);
    assert_int_equal(count_events(&stranger.speaker->log, EVENT_START), 1);
    assert_near(speaker_stat(stranger.speaker, "lost"), 1, 0);
    world_destroy(stranger.host->world);
}

TEST(several_ssrcs_are_summed_up_to_a_limit)
{
    struct stranger strangers[70] = {meet_stranger(25)};
    for (int i = 0; i < COUNT_OF(strangers); i++) {
        strangers[i] = strangers[0];
        strangers[i].ssrc = (uint32_t)i;
        strangers[i].level = 1.0 / 128;
    }
    const struct speaker *speaker = strangers->speaker;
    talk(strangers, 64, 100);
    talk(strangers, COUNT_OF(strangers), 100);
    assert_near(sample_at(speaker, 0, speaker->frames - 1), 0.5, 1e-6);
    assert_int_equal(count_events(&speaker->log, EVENT_PROBLEM), 1);
    world_destroy(strangers->host->world);
}

TEST(a_step_of_the_timestamps_is_not_taken_for_a_rate)
{
    for (int seed = 0; seed < 6; seed++) {
        check_case("seed %d", seed);
        const struct duo duo =
            rtp_duo((struct duo_plan){.seed = (uint64_t)seed,
                                      .format = pcm_format(PROBE_CHANNELS, RATE, 64, PCM_INT24),
                                      .latency_ms = 100,
                                      .sync = SYNC_WALL_CLOCK});
        world_run(duo.world, 0.2);
        const struct format longer = pcm_format(PROBE_CHANNELS, RATE, 1024, PCM_INT24);
        if (seed % 2) source_set_format(duo.source, &longer);
        if (seed % 2 == 0) host_stall_audio(duo.sender, 0.3);
        world_run(duo.world, 5);
        assert_between(latency_range_ms(duo.speaker, 3, 6).least, 99, INFINITY);
        assert_near(latency_ms(duo.speaker, 6), 100, 10);
        world_destroy(duo.world);
    }
}

TEST(a_format_that_is_replaced_within_its_first_block_does_not_come_back)
{
    const struct duo duo = rtp_duo((struct duo_plan){.format = pcm_format(1, RATE, 4096, PCM_INT16),
                                                     .signal = tone_signal(TONE_HZ, TONE_LEVEL)});
    world_run(duo.world, 0.05);
    const struct format format = pcm_format(1, RATE, 32, PCM_INT24);
    source_set_format(duo.source, &format);
    listen_for(duo.speaker, PCM_INT24, 1);
    world_run(duo.world, 1);
    assert_int_equal(tap.packets[tap.count - 1].size, 12 + 48 * 3);
    assert_between(damaged_ms(duo.speaker, 1.5, 2), 0, 0);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(samples_pass_untouched_through_jitter_and_duplicates),
          cmocka_unit_test(ultragrids_form_can_be_sent),
          cmocka_unit_test(packets_leave_evenly_from_a_host_with_a_long_buffer),
          cmocka_unit_test(numbers_run_on_across_notes_and_formats),
          cmocka_unit_test(reports_feed_the_stats_and_bye_ends_the_stream),
          cmocka_unit_test(reports_are_rare_while_nobody_asks_for_the_time),
          cmocka_unit_test(a_removed_sink_gets_its_bye_while_a_group_remains),
          cmocka_unit_test(a_receiver_says_bye_and_gets_no_more_pings),
          cmocka_unit_test(sender_reports_bring_senders_into_step),
          cmocka_unit_test(sync_clock_holds_between_the_reports_of_a_card_that_is_far_off),
          cmocka_unit_test(a_longer_block_leaves_the_reports_true),
          cmocka_unit_test(a_key_silences_it_and_leaves_no_backlog),
          cmocka_unit_test(opus_of_three_channels_is_refused_in_words),
          cmocka_unit_test(any_sizes_headers_and_wraps_are_played_exactly),
          cmocka_unit_test(bursts_longer_than_the_latency_are_allowed_for),
          cmocka_unit_test(a_restart_resumes_and_is_never_heard_twice),
          cmocka_unit_test(a_stray_timestamp_costs_one_packet),
          cmocka_unit_test(several_ssrcs_are_summed_up_to_a_limit),
          cmocka_unit_test(a_step_of_the_timestamps_is_not_taken_for_a_rate),
          cmocka_unit_test(a_format_that_is_replaced_within_its_first_block_does_not_come_back))
