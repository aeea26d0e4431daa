/* A sink that records: each source in a track of its own, whole, and on one time line. */
#include "stream/sink/recording/track_table.h"
#include "support/draft_source.h"
#include "support/recording.h"
#include "support/rtp_peer.h"

enum { RATE = 48000 };
static const struct conditions QUIET_LAN = {.delay_ms = 0.2, .jitter_ms = 0.05};

static struct host *laptop(struct world *world, double card_ppm)
{
    return host_create(world, (struct host_plan){.clock_ppm = world_random(world, -50, 50),
                                                 .wall_error = world_random(world, -1000, 1000),
                                                 .period_frames = 128,
                                                 .card_ppm = card_ppm,
                                                 .jitter_ms = 0.05});
}

static struct recording *begin(uint64_t seed, struct conditions network, bool is_exact)
{
    return recording_create(host_create(world_create(seed, network), (struct host_plan){0}),
                            is_exact);
}

static struct world *world_of(const struct recording *recording)
{
    return recording->speaker->host->world;
}

static struct mic *start_mic(struct recording *recording, struct host *host, struct format format,
                             struct signal signal)
{
    struct mic *mic = mic_create(host, 1, format, signal);
    mic_add(mic, recording->speaker);
    source_start(mic->source, 0, NULL);
    return mic;
}

static struct mic *start_probe(struct recording *recording, struct host *host)
{
    return start_mic(recording, host, pcm_format(3, RATE, 64, PCM_FLOAT32), probe_signal());
}

static struct mic *start_noise(struct recording *recording, struct host *host)
{
    return start_mic(recording, host, pcm_format(2, RATE, 128, PCM_INT16), noise_signal());
}

static void black_out(struct recording *recording, const struct mic *mic, double from, double to)
{
    struct route *out = route_between(mic->host, recording->speaker->host);
    struct route *back = route_between(recording->speaker->host, mic->host);
    recording_run_until(recording, from);
    out->conditions.is_down = back->conditions.is_down = true;
    recording_run_until(recording, to);
    out->conditions.is_down = back->conditions.is_down = false;
}

static void expect_gap(const struct recorded_track *track, int index, enum take_piece_kind kind,
                       double from, double to, double tolerance)
{
    assert_true(index < track->gap_count);
    assert_int_equal(track->gaps[index].kind, kind);
    assert_near(track->gaps[index].from, from, tolerance);
    assert_near(track->gaps[index].to, to, tolerance);
}

/* The blackout covers its start, its middle, its end, or all of it. */
TEST(an_exact_take_has_every_sample_through_loss_and_a_blackout)
{
    const double blackouts[][2] = {{0.9, 1.9}, {1.5, 2.5}, {2, 3.5}, {0.9, 3.5}};
    for (int i = 0; i < COUNT_OF(blackouts); i++) {
        check_case("blackout %d", i);
        struct recording *recording =
            begin((uint64_t)i + 1, (struct conditions){.delay_ms = 10, .jitter_ms = 3, .loss = 0.1},
                  true);
        struct mic *mic = mic_create(laptop(world_of(recording), 100), 1,
                                     pcm_format(2, RATE, 128, PCM_INT16), noise_signal());
        mic_add(mic, recording->speaker);
        source_start(mic->source, 0, NULL);
        source_stop(mic->source, RATE / 2);
        source_start(mic->source, RATE + 7, NULL);
        source_stop(mic->source, 3 * RATE + 11);
        black_out(recording, mic, blackouts[i][0], blackouts[i][1]);
        recording_run_until(recording, 4);
        recording_finish(recording);

        const struct recorded_track *track = recording->tracks;
        const int64_t shift = track_first_sound(track, 3 * RATE / 4) - (RATE + 7);
        assert_between(shift, 0, 0.006 * RATE);
        assert_int_equal(track_wrong_noise(track, shift, RATE / 2, 0), 0);
        assert_int_equal(track_wrong_noise(track, shift + RATE + 7, 2 * RATE + 4, RATE + 7), 0);
        assert_int_equal(track_first_sound(track, shift + 3 * RATE + 11), track->frames);
        assert_int_equal(recording->track_count, 1);
        assert_int_equal(track->gap_count, 0);
        recording_destroy(recording);
    }
}

static double largest_skew_frames(const struct recording *recording, int a, int b, double from,
                                  double to)
{
    double largest = 0;
    for (int i = 0; from + i * 0.01 < to; i++) {
        const double skew = track_capture_seconds(&recording->tracks[a], from + i * 0.01) -
                            track_capture_seconds(&recording->tracks[b], from + i * 0.01);
        if (isnan(skew)) return NAN;
        largest = greater(largest, fabs(skew) * RATE);
    }
    return largest;
}

TEST(three_drifting_sources_stay_within_two_samples_through_a_late_join_and_a_reboot)
{
    for (uint64_t seed = 1; seed <= 3; seed++) {
        check_case("seed %d", (int)seed);
        struct recording *recording = begin(seed, QUIET_LAN, false);
        struct world *world = world_of(recording);
        start_probe(recording, laptop(world, 100));
        start_probe(recording, laptop(world, -80));
        struct host *late = laptop(world, 45);
        recording_run_until(recording, 3);
        struct mic *mic = start_probe(recording, late);
        recording_run_until(recording, 7);
        mic_destroy(mic);
        recording_run_until(recording, 9);
        late->address.port++;
        late->plan.clock_offset += 1234.5678;
        start_probe(recording, late);
        recording_run_until(recording, 14);
        recording_finish(recording);

        assert_int_equal(recording->track_count, 3);
        assert_between(largest_skew_frames(recording, 0, 1, 0.02, 13.9), 0, 2);
        for (int other = 0; other < 2; other++) {
            assert_between(largest_skew_frames(recording, other, 2, 3.02, 6.98), 0, 2);
            assert_between(largest_skew_frames(recording, other, 2, 9.02, 13.9), 0, 2);
        }
        assert_near(track_first_sound(&recording->tracks[2], 0), 3 * RATE, 0.01 * RATE);
        assert_int_equal(recording->tracks[2].gap_count, 1);
        expect_gap(&recording->tracks[2], 0, TAKE_ABSENT, 7, 9, 0.01);
        assert_between(recording->ended, 14, 14.5);
        recording_destroy(recording);
    }
}

TEST(audio_is_delivered_at_once_unless_a_hole_holds_it_up)
{
    struct recording *recording = begin(1, QUIET_LAN, true);
    struct mic *mic = start_noise(recording, laptop(world_of(recording), 0));
    recording_run_until(recording, 1);
    assert_between(recording->tracks->frames, 0.8 * RATE, 1.01 * RATE);
    black_out(recording, mic, 2, 3);
    assert_near(recording->tracks->frames, 2 * RATE, 0.01 * RATE);
    recording_run_until(recording, 6);
    assert_between(recording->tracks->frames, 5.8 * RATE, 6.01 * RATE);
    recording_destroy(recording);
}

/* The longer outage ends the source's session. */
TEST(what_an_outage_has_taken_is_silent_and_listed)
{
    for (int seconds = 7; seconds <= 14; seconds += 7) {
        check_case("%d s", seconds);
        struct recording *recording = begin(1, QUIET_LAN, true);
        struct mic *mic = start_noise(recording, laptop(world_of(recording), 0));
        black_out(recording, mic, 2, 2 + seconds);
        recording_run_until(recording, 3 + seconds);
        recording_finish(recording);
        const struct recorded_track *track = recording->tracks;
        assert_int_equal(recording->track_count, 1);
        assert_near(track->gaps[0].from, 2, 0.01);

        /* Exactly what is not listed is there. */
        const int64_t shift = track_first_sound(track, 0);
        int64_t listed = 0, silent = 0, wrong = 0;
        for (int i = 0; i < track->gap_count; i++)
            listed += llround((track->gaps[i].to - track->gaps[i].from) * RATE);
        for (int64_t frame = shift; frame < track->frames; frame++) {
            const bool is_silent = track_sample(track, 0, frame) == 0;
            silent += is_silent;
            wrong += !is_silent && track_wrong_noise(track, frame, 1, frame - shift) > 0;
        }
        assert_between(track->gap_count, 1, RECORDING_GAPS - 1);
        assert_int_equal(wrong, 0);
        assert_int_equal(silent, listed);
        assert_between(listed, (seconds - 5) * RATE, seconds * RATE);
        assert_int_equal(track->frames, llround(recording->seconds * RATE));
        recording_destroy(recording);
    }
}

TEST(a_change_of_format_leaves_no_seam_and_other_channels_get_another_track)
{
    struct recording *recording = begin(1, QUIET_LAN, false);
    struct mic *mic = start_probe(recording, laptop(world_of(recording), 100));
    const struct format formats[] = {pcm_format(3, 44100, 256, PCM_FLOAT32), opus_format(1, 480),
                                     pcm_format(3, RATE, 64, PCM_INT24)};
    for (int i = 0; i < COUNT_OF(formats); i++) {
        recording_run_until(recording, 2 + i);
        source_set_format(mic->source, &formats[i]);
    }
    recording_run_until(recording, 5);
    recording_finish(recording);
    assert_int_equal(recording->track_count, 2);
    const struct recorded_track *wide = &recording->tracks[0], *mono = &recording->tracks[1];
    assert_int_equal(mono->channels, 1);
    assert_int_equal(wide->gap_count + mono->gap_count, 0);

    const double lag = 1.5 - track_capture_seconds(wide, 1.5);
    for (int64_t frame = RATE; frame < 49 * RATE / 10; frame++) {
        const double seconds = (double)frame / RATE;
        assert_near(track_sample(wide, 0, frame) + track_sample(mono, 0, frame),
                    TONE_LEVEL * sin(2 * PI * TONE_HZ * (seconds - lag)), 0.1);
    }
    recording_destroy(recording);
}

TEST(a_source_that_pauses_keeps_its_track_from_another_on_its_machine)
{
    struct recording *recording = begin(1, QUIET_LAN, true);
    struct host *first = laptop(world_of(recording), 0), *second = laptop(world_of(recording), 0);
    second->address = first->address;
    second->address.port++;
    struct mic *mic = start_noise(recording, first);
    source_stop(mic->source, RATE);
    recording_run_until(recording, 13);
    start_noise(recording, second);
    recording_run_until(recording, 15);
    assert_int_equal(recording->track_count, 2);
    recording_destroy(recording);
}

TEST(a_take_has_the_length_that_was_set_and_begins_amid_a_stream)
{
    struct world *world = world_create(1, QUIET_LAN);
    struct host *host = host_create(world, (struct host_plan){0});
    struct mic *mic =
        mic_create(laptop(world, -100), 1, pcm_format(3, RATE, 64, PCM_FLOAT32), probe_signal());
    source_add_sink(mic->source, &(struct endpoint){host->address, 1}, true);
    source_start(mic->source, 0, NULL);
    world_run(world, 3);
    struct recording *recording = recording_create(host, false);
    sink_end_take(recording->speaker->sink, 2.5, true);
    recording_run_until(recording, 7);
    assert_near(recording->seconds, 2.5, 0);
    assert_between(recording->ended, 5.5, 6);
    assert_int_equal(recording->tracks->frames, 2.5 * RATE);
    assert_near(track_capture_seconds(recording->tracks, 0.002), 3.002, 0.005);
    assert_int_equal(recording->tracks->gap_count, 0);
    recording_destroy(recording);
}

TEST(the_end_waits_for_a_source_that_is_cut_off_unless_it_is_told_not_to)
{
    for (int waits = 0; waits < 2; waits++) {
        struct recording *recording = begin(1, QUIET_LAN, false);
        struct mic *mic = start_probe(recording, laptop(world_of(recording), 0));
        recording_run_until(recording, 2);
        mic_destroy(mic);
        recording_run_until(recording, 3);
        sink_end_take(recording->speaker->sink, -1, waits);
        recording_run_until(recording, 9);
        assert_near(recording->ended, 3.1 + 5 * waits, 0.15);
        assert_int_equal(recording->tracks->gap_count, 1);
        expect_gap(recording->tracks, 0, TAKE_ABSENT, 2, 3.02, 0.01);
        recording_destroy(recording);
    }
}

TEST(a_source_without_a_time_line_is_placed_by_its_arrival)
{
    struct recording *recording = begin(1, QUIET_LAN, false);
    struct host *host = laptop(world_of(recording), 0);
    recording_run_until(recording, 1);
    struct draft_source draft = draft_source_for(host, recording->speaker);
    draft_send_format(&draft);
    for (int i = 0; i < 30; i++) {
        draft_stream(&draft, 0.1);
        recording_run_until(recording, world_of(recording)->now + 1e-6);
    }
    for (int i = 11; i < 34; i++)
        assert_near(track_capture_seconds(recording->tracks, i / 10.0), i / 10.0, 0.002);
    assert_int_equal(recording->tracks->gap_count, 0);
    recording_destroy(recording);
}

TEST(a_packet_that_rtp_has_lost_is_listed_and_not_waited_for)
{
    struct recording *recording = begin(1, QUIET_LAN, true);
    struct rtp_peer peer = {.world = world_of(recording),
                            .host = laptop(world_of(recording), 0),
                            .speaker = recording->speaker,
                            .ssrc = 77,
                            .type = 96};
    rtp_tell(recording->speaker,
             &(struct rtp_reception){1, .payloads = {{96, PCM_INT16, RATE, 2, CODEC_PCM}}});
    recording_run_until(recording, 0.5);
    for (int i = 0; i < 500; i++) {
        if (i == 250)
            rtp_peer_send(&peer, NULL, 0, 192);
        else
            rtp_peer_send_noise(&peer, 2, 2, 192);
        recording_run_until(recording, 0.5 + (i + 1) * 0.004);
    }
    const struct recorded_track *track = recording->tracks;
    const int64_t shift = track_first_sound(track, 0);
    assert_int_equal(track_wrong_noise(track, shift, 450 * 192, 0), 2 * 192);
    assert_int_equal(track->gap_count, 1);
    expect_gap(track, 0, TAKE_LOST, 1.5, 1.504, 0.01);
    recording_destroy(recording);
}

TEST(an_end_without_waiting_is_at_once_though_a_track_is_ahead_of_the_clock)
{
    struct recording *recording = begin(1, QUIET_LAN, true);
    start_noise(recording, laptop(world_of(recording), 4000));
    recording_run_until(recording, 20);
    assert_true(sink_end_take(recording->speaker->sink, -1, false));
    recording_run_until(recording, 20.01);
    assert_true(recording->ended > 0 && recording->seconds > 20.05);
    recording_destroy(recording);
}

TEST(a_host_that_has_stood_still_is_told_of_the_gap_and_spared_its_silence)
{
    struct recording *recording = begin(1, QUIET_LAN, true);
    start_noise(recording, laptop(world_of(recording), 0));
    recording_run_until(recording, 1);
    world_run_until(world_of(recording), 30);
    recording_run_until(recording, 30.1);
    recording_finish(recording);
    const struct recorded_track *track = &recording->tracks[0];
    assert_int_equal(track->gap_count, 1);
    const struct recorded_gap gap = track->gaps[0];
    assert_true(gap.to - gap.from > 15);
    assert_between((double)track->delivered_frames / RATE - (30.1 - (gap.to - gap.from)), 0, 2);
    assert_int_equal(track_wrong_noise(track, llround(gap.to * RATE), RATE,
                                       llround(gap.to * RATE) - track_first_sound(track, 0)),
                     0);
    recording_destroy(recording);
}

static void ignore_piece(void *owner, const struct take_piece *piece)
{
    (void)owner;
    (void)piece;
}

/* The longest track sets the length of the take, and so of every file. */
TEST(a_gap_cannot_reach_far_beyond_the_present)
{
    static const struct take take = {.seconds = INFINITY, .now = 10, .handle = ignore_piece};
    struct track track = {.shape = {.channels = 1, .rate_hz = RATE}};
    track_deliver(&track, &take, TAKE_LOST, 0, INT64_C(1) << 40);
    assert_between((double)track.end_frame / RATE, 10, 11);
}

RUN_TESTS(cmocka_unit_test(an_exact_take_has_every_sample_through_loss_and_a_blackout),
          cmocka_unit_test(
              three_drifting_sources_stay_within_two_samples_through_a_late_join_and_a_reboot),
          cmocka_unit_test(audio_is_delivered_at_once_unless_a_hole_holds_it_up),
          cmocka_unit_test(what_an_outage_has_taken_is_silent_and_listed),
          cmocka_unit_test(a_change_of_format_leaves_no_seam_and_other_channels_get_another_track),
          cmocka_unit_test(a_source_that_pauses_keeps_its_track_from_another_on_its_machine),
          cmocka_unit_test(a_take_has_the_length_that_was_set_and_begins_amid_a_stream),
          cmocka_unit_test(the_end_waits_for_a_source_that_is_cut_off_unless_it_is_told_not_to),
          cmocka_unit_test(a_source_without_a_time_line_is_placed_by_its_arrival),
          cmocka_unit_test(a_packet_that_rtp_has_lost_is_listed_and_not_waited_for),
          cmocka_unit_test(an_end_without_waiting_is_at_once_though_a_track_is_ahead_of_the_clock),
          cmocka_unit_test(a_host_that_has_stood_still_is_told_of_the_gap_and_spared_its_silence),
          cmocka_unit_test(a_gap_cannot_reach_far_beyond_the_present))
