/* RTP that is not what the receiver was told, that opens with a burst, or that comes twice. */
#include "support/rtp_peer.h"

#include <opus.h>
#include <stdio.h>

enum { RATE = 48000, OPUS = 0 };

static const struct rtp_payload L16_MONO = {RTP_ANY_TYPE, PCM_INT16, RATE, 1, CODEC_PCM};
static const struct rtp_payload L16_STEREO = {RTP_ANY_TYPE, PCM_INT16, RATE, 2, CODEC_PCM};

struct form {
    int sample_bytes, channels, frames;
};

static void talk(struct rtp_peer *peer, struct form form, double seconds)
{
    OpusEncoder *encoder = opus_encoder_create(RATE, 1, OPUS_APPLICATION_AUDIO, NULL);
    for (int n = 0; n < seconds * RATE / form.frames; n++) {
        world_run(peer->world, (double)form.frames / RATE);
        if (form.sample_bytes != OPUS) {
            rtp_peer_send_noise(peer, form.sample_bytes, form.channels, form.frames);
            continue;
        }
        float samples[960];
        uint8_t bytes[1500];
        for (int i = 0; i < form.frames; i++) samples[i] = (float)noise_at(0, peer->frame + i);
        const int size = opus_encode_float(encoder, samples, form.frames, bytes, sizeof bytes);
        rtp_peer_send(peer, bytes, (size_t)size, form.frames);
    }
    opus_encoder_destroy(encoder);
}

static void assert_noise_is_exact(const struct speaker *speaker, double from, double to)
{
    assert_true(peak(speaker, 0, from, to) > 0.1);
    assert_int_equal(wrong_noise_samples(speaker, from, to), 0);
}

TEST(another_format_is_muted_and_named_until_it_is_right)
{
    const struct {
        struct form form;
        const char *words;
    } cases[] = {
        {{1, 2, 730}, "seems to be mu-law (ffmpeg's default without -c:a) with 2 channels"},
        {{1, 1, 1001}, "mu-law"},
        {{2, 1, 48}, "L16 with 1 channel"},
        {{3, 2, 48}, "seems to be L24 with 2 channels"},
        {{3, 2, 243}, "seems to be L24 with 2 channels"},
        {{2, 8, 48}, "L16 with 8 channels"},
        {{OPUS, 1, 960}, "seems to be Opus"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        check_case("%s", cases[i].words);
        struct rtp_peer peer = rtp_peer_create(L16_STEREO, exact_with_latency(5));
        talk(&peer, cases[i].form, 0.5);
        assert_between(peak(peer.speaker, 0, 0, 1), 0, 0);
        const double now = peer.world->now;
        talk(&peer, (struct form){2, 2, 48}, 0.2);
        assert_noise_is_exact(peer.speaker, now + 0.02, now + 0.2);
        expect_one_complaint(&peer.speaker->log, cases[i].words);
        world_destroy(peer.world);
    }
}

TEST(pcm_is_not_played_as_opus)
{
    const struct form forms[] = {{2, 2, 48}, {2, 1, 480}, {1, 1, 960}, {3, 2, 120}};
    for (int i = 0; i < COUNT_OF(forms); i++) {
        check_case("form %d", i);
        struct rtp_peer peer = rtp_peer_create(rtp_opus_payload(96, 2), with_latency(25));
        talk(&peer, forms[i], 1);
        assert_between(peak(peer.speaker, 0, 0, 2), 0, 0);
        expect_one_complaint(&peer.speaker->log, "gave opus with 2 channels, but it seems to be");
        world_destroy(peer.world);
    }
}

TEST(a_change_of_format_in_mid_stream_never_sounds)
{
    const struct form forms[] = {{2, 1, 480}, {3, 2, 240}, {1, 2, 480}};
    for (int i = 0; i < COUNT_OF(forms); i++) {
        check_case("form %d", i);
        struct rtp_peer peer = rtp_peer_create(L16_STEREO, exact_with_latency(40));
        for (int n = 0; n < 30; n++) {
            rtp_peer_send(&peer, (uint8_t[1920]){0}, 1920, 480);
            world_run(peer.world, 0.01);
        }
        talk(&peer, forms[i], 0.3);
        assert_int_equal(count_events(&peer.speaker->log, EVENT_START), 1);
        assert_between(peak(peer.speaker, 0, 0, 1), 0, 0);
        expect_one_complaint(&peer.speaker->log, "muted");
        world_destroy(peer.world);
    }
}

TEST(a_static_type_names_its_codec)
{
    struct rtp_peer peer = rtp_peer_create(L16_STEREO, with_latency(25));
    peer.type = 0;
    talk(&peer, (struct form){1, 1, 160}, 0.1);
    assert_between(peak(peer.speaker, 0, 0, 1), 0, 0);
    expect_one_complaint(&peer.speaker->log, "PCMU (mu-law");
    world_destroy(peer.world);
}

TEST(pauses_and_rounded_timestamps_are_no_other_format)
{
    struct rtp_peer peer = rtp_peer_create(L16_STEREO, with_latency(25));
    for (int n = 0; n < 12; n++) {
        talk(&peer, (struct form){2, 2, 240}, 0.1);
        const int pause_frames = n % 3 ? n * 240 : 1;
        peer.frame += pause_frames;
        world_run(peer.world, (double)pause_frames / RATE);
        assert_true(peak(peer.speaker, 0, peer.world->now - 0.06, 9) > 0.1);
    }
    assert_int_equal(count_events(&peer.speaker->log, EVENT_PROBLEM), 0);
    world_destroy(peer.world);
}

/* A packet that begins with a zero byte is also valid Opus of 480 frames. */
TEST(quiet_pcm_with_rounded_timestamps_is_not_taken_for_opus)
{
    struct rtp_peer peer = rtp_peer_create(L16_MONO, with_latency(40));
    uint8_t bytes[960] = {0};
    for (size_t i = 1; i < sizeof bytes; i += 2) bytes[i] = 0xff;
    for (int n = 0; n < 50; n++) {
        rtp_peer_send(&peer, bytes, sizeof bytes, n % 2 ? 479 : 481);
        world_run(peer.world, 0.01);
    }
    assert_int_equal(count_events(&peer.speaker->log, EVENT_PROBLEM), 0);
    assert_true(peak(peer.speaker, 0, 0.3, 0.6) > 0.005);
    world_destroy(peer.world);
}

TEST(a_wrong_rate_is_measured)
{
    const struct {
        int told, real, frames;
    } cases[] = {{48000, 44100, 147},
                 {48000, 44100, 700},
                 {44100, 48000, 700},
                 {48000, 16000, 320},
                 {48000, 96000, 480}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        check_case("%d for %d", cases[i].real, cases[i].told);
        struct rtp_payload told = L16_MONO;
        told.rate_hz = cases[i].told;
        struct rtp_peer peer = rtp_peer_create(told, exact_with_latency(25));
        while (peer.frame < INT64_C(6) * told.rate_hz) {
            rtp_peer_send_noise(&peer, 2, 1, cases[i].frames);
            world_run(peer.world, (double)cases[i].frames / cases[i].real);
        }
        char words[64];
        (void)snprintf(words, sizeof words, "%d Hz instead of %d Hz", cases[i].real, cases[i].told);
        expect_one_complaint(&peer.speaker->log, words);
        world_destroy(peer.world);
    }
}

/* Like `ffmpeg -re`: chunks in several packets, of which the first half second comes at once. */
static void run_ffmpeg(struct rtp_peer *peer, int chunk_frames, double ppm, double seconds)
{
    const double began = peer->world->now;
    while ((double)peer->frame < seconds * RATE) {
        const double due = began + ((double)peer->frame / RATE - 0.5) / (1 + 1e-6 * ppm);
        world_run_until(peer->world,
                        greater(due + world_random(peer->world, 0, 0.01), peer->world->now + 1e-3));
        for (int left = chunk_frames; left > 0; left -= 730)
            rtp_peer_send_noise(peer, 2, 1, min_int(left, 730));
    }
    rtp_peer_send_bye(peer);
    world_run(peer->world, 1);
}

TEST(nothing_of_an_opening_burst_is_skipped)
{
    for (int chunk_frames = 1024; chunk_frames <= 4096; chunk_frames *= 4) {
        check_case("chunks of %d", chunk_frames);
        struct rtp_peer peer = rtp_peer_create(L16_MONO, exact_with_latency(25));
        run_ffmpeg(&peer, chunk_frames, 0, 4);
        const struct sound sound = find_sound(peer.speaker, 0, 0, 0, 9);
        assert_between((double)(sound.frames - peer.frame), -2, 300);
        assert_between(sound.seconds, 0.1, 0.16);
        assert_noise_is_exact(peer.speaker, sound.seconds + 0.01, sound.seconds + 3.99);
        assert_int_equal(count_events(&peer.speaker->log, EVENT_STOP), 1);
        world_destroy(peer.world);
    }
}

TEST(old_packets_before_the_first_are_no_head_start)
{
    struct rtp_peer peer = rtp_peer_create(L16_MONO, exact_with_latency(25));
    for (int i = 0; i < 4; i++) rtp_peer_send_noise(&peer, 2, 1, 48);
    for (int i = 0; i < 1500; i++) rtp_peer_send(&peer, NULL, 0, 48);
    talk(&peer, (struct form){2, 1, 48}, 1);
    assert_true(peak(peer.speaker, 0, 0.2, 0.3) > 0.1);
    assert_noise_is_exact(peer.speaker, 0.2, 0.9);
    world_destroy(peer.world);
}

TEST(old_packets_of_a_replaced_sender_are_dropped_but_it_may_go_on)
{
    const struct form form = {2, 1, 48};
    struct rtp_peer old = rtp_peer_create(L16_MONO, exact_with_latency(25)), replay = old;
    talk(&old, form, 0.3);
    world_run(old.world, 0.1);
    struct rtp_peer restarted = old;
    restarted.ssrc++;
    talk(&restarted, form, 0.2);
    for (int i = 0; i < 100; i++) {
        rtp_peer_send_noise(&replay, 2, 1, 48);
        talk(&restarted, form, 0.001);
    }
    talk(&restarted, form, 0.1);
    const double now = old.world->now;
    assert_noise_is_exact(old.speaker, now - 0.25, now - 0.01);

    world_run(old.world, 0.1);
    talk(&old, form, 0.2);
    assert_noise_is_exact(old.speaker, now + 0.2, now + 0.29);
    world_destroy(old.world);
}

TEST(the_clock_of_a_sender_with_a_head_start_is_followed)
{
    for (int ppm = -150; ppm <= 150; ppm += 300) {
        struct sink_settings settings = with_latency(25);
        settings.resample_method = RESAMPLE_LINEAR;
        struct rtp_peer peer = rtp_peer_create(L16_MONO, settings);
        run_ffmpeg(&peer, 1024, ppm, 30);
        const double seconds = (double)find_sound(peer.speaker, 0, 1e-3, 0, 99).frames / RATE;
        const double fade_seconds = 4e-3;
        assert_near(seconds - fade_seconds, (double)peer.frame / RATE / (1 + 1e-6 * ppm), 2.5e-3);
        assert_near(speaker_stat(peer.speaker, "lost"), 0, 0);
        world_destroy(peer.world);
    }
}

static void talk_twice(struct rtp_peer legs[2], int ms)
{
    for (int i = 0; i < ms; i++) {
        for (int leg = 0; leg < 2; leg++) rtp_peer_send_noise(&legs[leg], 2, 1, 48);
        world_run(legs->world, 1e-3);
    }
}

static void add_second_leg(struct rtp_peer legs[2], uint32_t ssrc, struct route *routes[2])
{
    legs[1] = legs[0];
    legs[1].host = host_create(legs->world, (struct host_plan){0});
    legs[1].ssrc = ssrc;
    struct rtp_reception reception = {1, .payloads = {L16_MONO}, .is_duplicated = true};
    for (int i = 0; i < 2; i++) {
        reception.legs[i] = (struct rtp_leg){.sender_count = 1, .senders = {legs[i].host->address}};
        routes[i] = route_between(legs[i].host, legs->speaker->host);
    }
    rtp_tell(legs->speaker, &reception);
    routes[1]->conditions.delay_ms = 12;
}

TEST(two_legs_are_one_source_that_needs_only_one_of_them)
{
    for (uint32_t ssrc = 7; ssrc <= 8; ssrc++) {
        check_case("second SSRC %u", ssrc);
        struct rtp_peer legs[2] = {rtp_peer_create(L16_MONO, exact_with_latency(30))};
        struct route *routes[2];
        add_second_leg(legs, ssrc, routes);
        const double losses[][2] = {{0, 0}, {0.3, 0}, {1, 0}, {0, 0}, {0, 1}, {0, 0.5}};
        for (int n = 0; n < COUNT_OF(losses); n++) {
            for (int i = 0; i < 2; i++) routes[i]->conditions.loss = losses[n][i];
            talk_twice(legs, 500);
        }
        const struct event_log *log = &legs->speaker->log;
        assert_int_equal(count_events(log, EVENT_PROBLEM), 0);

        routes[1]->conditions.loss = 0;
        rtp_peer_send_bye(&legs[0]);
        world_run(legs->world, 0);
        routes[0]->conditions.loss = 1;
        talk_twice(legs, 2500);
        assert_noise_is_exact(legs->speaker, 0.2, 5.6);
        assert_int_equal(count_events(log, EVENT_START), 1);
        assert_near(speaker_stat(legs->speaker, "lost"), 0, 0);
        expect_one_complaint(log, "only one of its two legs");

        rtp_peer_send_bye(&legs[1]);
        world_run(legs->world, 0.1);
        assert_int_equal(count_events(log, EVENT_STOP), 1);
        world_destroy(legs->world);
    }
}

RUN_TESTS(cmocka_unit_test(another_format_is_muted_and_named_until_it_is_right),
          cmocka_unit_test(pcm_is_not_played_as_opus),
          cmocka_unit_test(a_change_of_format_in_mid_stream_never_sounds),
          cmocka_unit_test(a_static_type_names_its_codec),
          cmocka_unit_test(pauses_and_rounded_timestamps_are_no_other_format),
          cmocka_unit_test(quiet_pcm_with_rounded_timestamps_is_not_taken_for_opus),
          cmocka_unit_test(a_wrong_rate_is_measured),
          cmocka_unit_test(nothing_of_an_opening_burst_is_skipped),
          cmocka_unit_test(old_packets_before_the_first_are_no_head_start),
          cmocka_unit_test(old_packets_of_a_replaced_sender_are_dropped_but_it_may_go_on),
          cmocka_unit_test(the_clock_of_a_sender_with_a_head_start_is_followed),
          cmocka_unit_test(two_legs_are_one_source_that_needs_only_one_of_them))
