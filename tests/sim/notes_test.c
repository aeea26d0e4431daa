/* Audio as messages: notes and the gate. */
#include "support/meters.h"

static struct duo note_duo(struct duo_plan plan)
{
    if (plan.format.channels == 0) plan.format = pcm_format(1, 48000, 64, PCM_FLOAT32);
    if (!plan.signal.sample) plan.signal = noise_signal();
    if (plan.network.delay_ms == 0) plan.network.delay_ms = 3;
    plan.is_stopped = true;
    return duo_create(plan);
}

/* Returns its first frame. */
static int64_t play_note(struct duo duo, int offset_frames, int frames)
{
    source_start(duo.source, offset_frames, NULL);
    source_stop(duo.source, offset_frames + frames);
    return duo.sender->frame + offset_frames;
}

/* All that has sounded since then is this note. Returns its latency in ms. */
static double expect_note(struct duo duo, double since, int64_t first, int frames)
{
    const struct sound sound = find_sound(duo.speaker, 0, 0, since, duo.world->now);
    assert_between(sound.frames, frames, frames);
    for (int i = 0; i < frames; i++)
        assert_near(sample_at(duo.speaker, 0, sound.first + i), noise_at(0, first + i), 0);
    return 1e3 * (sound.seconds - host_frame_seconds(duo.sender, first));
}

TEST(a_note_of_any_length_is_cut_at_its_exact_samples)
{
    static const int lengths[] = {1, 2, 63, 64, 65, 128, 960, 4801}, blocks[] = {16, 64, 100, 1024};
    for (int b = 0; b < COUNT_OF(blocks); b++) {
        struct duo duo = note_duo((struct duo_plan){
            .format = pcm_format(1, 48000, blocks[b], PCM_INT24), .is_exact = true});
        world_run(duo.world, 0.1);
        for (int i = 0; i < 2 * COUNT_OF(lengths); i++) {
            check_case("%d frames in blocks of %d", lengths[i / 2], blocks[b]);
            const double since = duo.world->now;
            const int64_t first =
                play_note(duo, i % 2 ? (int)world_random(duo.world, 1, 64) : 0, lengths[i / 2]);
            world_run(duo.world, 0.2);
            assert_near(expect_note(duo, since, first, lengths[i / 2]), 28 + blocks[b] / 48.0 + 0.7,
                        1.5);
        }
        assert_int_equal(count_events(&duo.speaker->log, EVENT_START), 2 * COUNT_OF(lengths));
        assert_int_equal(count_events(&duo.speaker->log, EVENT_STOP), 2 * COUNT_OF(lengths));
        world_destroy(duo.world);
    }
}

enum victim { LOSE_FORMAT = 1, LOSE_FIRST = 2, LOSE_LAST = 4, LOSE_EXTENT = 8 };

struct thief {
    int victims;
    int32_t last_seq;
};

static bool steal_once(void *context, const struct sending *sending)
{
    struct thief *thief = context;
    const struct message *message = sending->message;
    int is = message->kind == MESSAGE_FORMAT   ? LOSE_FORMAT
             : message->kind == MESSAGE_EXTENT ? LOSE_EXTENT
                                               : 0;
    if (message->kind == MESSAGE_DATA)
        is = (message->data.fragment.seq == 0 ? LOSE_FIRST : 0) |
             (message->data.fragment.seq == thief->last_seq ? LOSE_LAST : 0);
    const bool is_stolen = thief->victims & is;
    thief->victims &= ~is;
    return !is_stolen;
}

TEST(a_note_arrives_whole_whichever_packets_are_lost)
{
    for (int i = 0; i < 32; i++) {
        const int blocks = i < 16 ? 1 : 15;
        check_case("%d blocks, losing set %d", blocks, i % 16);
        struct thief thief = {.last_seq = blocks - 1};
        struct duo duo =
            note_duo((struct duo_plan){.seed = (uint64_t)i, .latency_ms = 40, .is_exact = true});
        duo.world->network.hook = steal_once;
        duo.world->network.context = &thief;
        world_run(duo.world, 0.5);
        thief.victims = i % 16;
        const int64_t first = play_note(duo, 0, 64 * blocks);
        world_run(duo.world, 0.3);
        assert_int_equal(thief.victims, 0);
        assert_between(expect_note(duo, 0, first, 64 * blocks), 43, 60);
        assert_int_equal(count_events(&duo.speaker->log, EVENT_STOP), 1);
        world_destroy(duo.world);
    }
}

static bool drop_first_blocks(void *count, const struct sending *sending)
{
    const struct message *message = sending->message;
    return message->kind != MESSAGE_DATA || message->data.fragment.seq >= *(int *)count;
}

/* Opus codes each block's level against the last one's, which a fresh decoder can only guess. */
TEST(an_opus_note_that_has_lost_its_start_is_never_too_loud)
{
    double loudest = 0;
    for (int i = 0; i < 96; i++) {
        struct format format = opus_format(1, 120 << i % 3);
        format.tuning.bitrate = 12000 << i / 3 % 4;
        struct duo duo = note_duo(
            (struct duo_plan){.seed = (uint64_t)i, .format = format, .signal = probe_signal()});
        duo.world->network.hook = drop_first_blocks;
        duo.world->network.context = &(int){1 + i / 12 % 4};
        world_run(duo.world, 0.05);
        play_note(duo, (int)world_random(duo.world, 0, 64), 4800);
        world_run(duo.world, 0.2);
        loudest = greater(loudest, peak(duo.speaker, 0, 0, 0.25));
        world_destroy(duo.world);
    }
    assert_between(loudest, 0.9 * TONE_LEVEL, 2.5 * TONE_LEVEL); /* 12 kbit/s alone gives 2.1 */
}

TEST(notes_arrive_whole_and_evenly_over_a_lossy_path)
{
    struct duo duo =
        note_duo((struct duo_plan){.network = {.delay_ms = 3, .jitter_ms = 2, .loss = 0.1},
                                   .latency_ms = 80,
                                   .is_exact = true});
    world_run(duo.world, 2.5);
    for (int i = 0; i < 60; i++) {
        check_case("note %d", i);
        const double since = duo.world->now;
        const int frames = (int)world_random(duo.world, 64, 1000);
        const int64_t first = play_note(duo, (int)world_random(duo.world, 0, 64), frames);
        world_run(duo.world, 0.15);
        assert_between(expect_note(duo, since, first, frames), 84, 88);
    }
    world_destroy(duo.world);
}

TEST(notes_in_quick_succession_keep_their_spacing)
{
    static const int gaps[] = {0, 1, 30, 64, 200};
    for (int g = 0; g < COUNT_OF(gaps); g++) {
        check_case("%d frames apart", gaps[g]);
        struct duo duo = note_duo((struct duo_plan){.is_exact = true});
        world_run(duo.world, 0.3);
        const int period = 100 + gaps[g];
        const int64_t first = duo.sender->frame;
        for (int i = 0; i < 40; i++) play_note(duo, i * period, 100);
        world_run(duo.world, 0.5);
        const struct sound sound = find_sound(duo.speaker, 0, 0, 0, 0.8);
        assert_between(sound.frames, 39 * period + 100, 39 * period + 100);
        for (int i = 0; i < sound.frames; i++)
            assert_near(sample_at(duo.speaker, 0, sound.first + i),
                        i % period < 100 ? noise_at(0, first + i) : 0, 0);
        world_destroy(duo.world);
    }
}

TEST(overlapping_notes_cross_fade_into_the_input)
{
    for (int is_exact = 0; is_exact < 2; is_exact++) {
        struct duo duo = note_duo((struct duo_plan){.network = {.delay_ms = 3, .jitter_ms = 2},
                                                    .sender.card_ppm = 80,
                                                    .signal = probe_signal(),
                                                    .is_exact = is_exact});
        world_run(duo.world, 0.2);
        for (int i = 0; i < 100; i++) {
            source_start(duo.source, (int)world_random(duo.world, 0, 64), NULL);
            world_run(duo.world, world_random(duo.world, 0.0014, 0.02));
        }
        world_run_until(duo.world, 1.6);
        check_case("exact %d", is_exact);
        assert_between(largest_click(duo.speaker, 0, 0.25, 1.6), 0, NO_CLICK);
        assert_between(damaged_ms(duo.speaker, 0.25, 1.6), 0, 0);
        assert_int_equal(count_events(&duo.speaker->log, EVENT_START), 100);
        assert_int_equal(count_events(&duo.speaker->log, EVENT_STOP), 99);
        world_destroy(duo.world);
    }
}

TEST(a_note_begins_on_its_own_outlet)
{
    struct duo duo = note_duo((struct duo_plan){.outlets = 2, .sender.card_ppm = 1500});
    assert_null(source_set_sink_onset(duo.source, speaker_endpoint(duo.speaker), 1));
    for (int i = 0; i < 400; i++) {
        play_note(duo, 0, 64);
        world_run(duo.world, 0.04);
    }
    assert_between(peak(duo.speaker, 0, 0, 16), 0, 0);
    assert_between(peak(duo.speaker, 1, 0, 16), 0.1, 2);
    world_destroy(duo.world);
}

TEST(no_fade_eats_an_attack_or_an_end)
{
    const struct format formats[] = {
        pcm_format(1, 48000, 64, PCM_FLOAT32), pcm_format(1, 44100, 256, PCM_INT16),
        pcm_format(1, 96000, 64, PCM_INT24), opus_format(1, 120), opus_format(1, 960)};
    for (int i = 0; i < 2 * COUNT_OF(formats); i++) {
        check_case("format %d, buffer %d", i / 2, i % 2);
        struct duo duo = note_duo((struct duo_plan){.sender.period_frames = i % 2 ? 512 : 64,
                                                    .receiver.period_frames = i % 2 ? 1024 : 64,
                                                    .format = formats[i / 2],
                                                    .signal = probe_signal()});
        world_run(duo.world, 0.5);
        play_note(duo, 17, 960);
        world_run(duo.world, 0.3);
        const struct sound sound = find_sound(duo.speaker, 0, 0.2, 0, 0.8);
        assert_near(sound.frames, 960, 12);
        assert_near(fit_tone(duo.speaker, 0, TONE_HZ, sound.seconds, sound.seconds + 0.001).level,
                    TONE_LEVEL, 0.06);
        assert_near(
            fit_tone(duo.speaker, 0, TONE_HZ, sound.seconds + 0.0187, sound.seconds + 0.0197).level,
            TONE_LEVEL, 0.06);
        world_destroy(duo.world);
    }
}

TEST(a_note_after_a_long_rest_is_whole_and_as_late_as_the_first)
{
    struct duo duo =
        note_duo((struct duo_plan){.sender = {.card_ppm = 100, .clock_ppm = 50}, .is_exact = true});
    double latencies[4];
    for (int i = 0; i < COUNT_OF(latencies); i++) {
        check_case("note %d", i);
        world_run(duo.world, 0.1 + 15 * i);
        const double since = duo.world->now;
        const int64_t first = play_note(duo, 5, 960);
        world_run(duo.world, 0.2);
        latencies[i] = expect_note(duo, since, first, 960);
        assert_near(latencies[i], latencies[0], 1);
    }
    world_destroy(duo.world);
}

/* Each two seconds, 0.2 s of noise that swells for 0.5 ms. */
static float phrase_sample(const struct signal *signal, int channel, int64_t frame, double seconds)
{
    (void)signal, (void)channel, (void)seconds;
    const int64_t within = frame % 96000 - 48013;
    return within >= 0 && within < 9600
               ? (float)lesser((double)(within + 1) / 24, 1) * noise_at(0, frame)
               : 0;
}

static struct duo gated_duo(struct signal signal, bool is_exact)
{
    struct duo duo = note_duo((struct duo_plan){
        .network = {.delay_ms = 3, .jitter_ms = 1}, .signal = signal, .is_exact = is_exact});
    duo.mic->settings.gated = true;
    duo.mic->settings.gate_threshold_db = -20;
    duo.mic->settings.gate_hold_ms = 50;
    source_configure(duo.source, &duo.mic->settings);
    source_start(duo.source, 0, NULL);
    return duo;
}

TEST(the_gate_keeps_every_attack_and_sends_no_silence)
{
    const struct signal phrases = {.sample = phrase_sample};
    struct duo duo = gated_duo(phrases, true);
    world_run(duo.world, 10);
    for (int p = 0; p < 5; p++) {
        check_case("phrase %d", p);
        const int64_t first = 96000 * p + 48013;
        const struct sound sound = find_sound(duo.speaker, 0, 0, 2 * p, 2 * p + 2);
        assert_between(sound.frames, 9600, 9600);
        for (int i = 0; i < 9600; i++)
            assert_near(sample_at(duo.speaker, 0, sound.first + i),
                        phrase_sample(NULL, 0, first + i, 0), 0);
        assert_near(1e3 * (sound.seconds - host_frame_seconds(duo.sender, first)), 30, 1);
    }
    assert_between(duo.out->sent[MESSAGE_DATA], 5 * 0.25 * 750, 5 * 0.26 * 750);
    world_destroy(duo.world);
}

/* One sample, every 0.1 s and a little. */
static float click_sample(const struct signal *signal, int channel, int64_t frame, double seconds)
{
    (void)signal, (void)channel, (void)seconds;
    return frame % 4937 == 4000 ? 0.5F : 0;
}

TEST(a_sleeping_source_wakes_at_once_for_one_sample)
{
    struct duo duo = gated_duo((struct signal){.sample = click_sample}, true);
    for (int click = 0; click < 30; click++) {
        check_case("click %d", click);
        const double at = host_frame_seconds(duo.sender, 4937 * click + 4000);
        world_run_until(duo.world, at);
        const long blocks = duo.out->sent[MESSAGE_DATA];
        world_run(duo.world, 65 / 48000.0);
        assert_int_equal(duo.out->sent[MESSAGE_DATA] - blocks, 2);
    }
    world_destroy(duo.world);
}

TEST(a_sleeping_source_costs_next_to_nothing)
{
    struct duo duo = gated_duo(tone_signal(TONE_HZ, 0.5), false);
    world_run(duo.world, 0.5);
    duo.mic->signal.level = 0.01;
    world_run(duo.world, 2);
    const long services = duo.receiver->services, own_services = duo.sender->services;
    const double bytes = duo.out->sent_bytes + duo.back->sent_bytes;
    world_run(duo.world, 20);
    assert_between((double)(duo.receiver->services - services) / 20, 0, 10);
    assert_between((double)(duo.sender->services - own_services) / 20, 0, 60);
    assert_between((duo.out->sent_bytes + duo.back->sent_bytes - bytes) / 20, 0, 500);
    assert_between(peak(duo.speaker, 0, 0.7, 22.5), 0, 0);
    world_destroy(duo.world);
}

TEST(the_gate_closes_and_is_switched_without_a_click)
{
    struct duo duo = gated_duo(tone_signal(TONE_HZ, 0.5), false);
    world_run(duo.world, 0.3);
    for (int i = 0; i < 12; i++) {
        check_case("step %d", i);
        duo.mic->settings.gate_threshold_db = i % 2 ? -20 : 0;
        duo.mic->settings.gated = i % 4 != 3;
        source_configure(duo.source, &duo.mic->settings);
        world_run(duo.world, 0.2);
        assert_near(peak(duo.speaker, 0, duo.world->now - 0.05, duo.world->now), i % 2 ? 0.5 : 0,
                    0.01);
        const bool is_attack = i % 4 == 1;
        assert_between(largest_click(duo.speaker, 0, duo.world->now - 0.2, duo.world->now), 0,
                       is_attack ? 2 * NO_CLICK : NO_CLICK);
    }
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(a_note_of_any_length_is_cut_at_its_exact_samples),
          cmocka_unit_test(a_note_arrives_whole_whichever_packets_are_lost),
          cmocka_unit_test(an_opus_note_that_has_lost_its_start_is_never_too_loud),
          cmocka_unit_test(notes_arrive_whole_and_evenly_over_a_lossy_path),
          cmocka_unit_test(notes_in_quick_succession_keep_their_spacing),
          cmocka_unit_test(overlapping_notes_cross_fade_into_the_input),
          cmocka_unit_test(a_note_begins_on_its_own_outlet),
          cmocka_unit_test(no_fade_eats_an_attack_or_an_end),
          cmocka_unit_test(a_note_after_a_long_rest_is_whole_and_as_late_as_the_first),
          cmocka_unit_test(the_gate_keeps_every_attack_and_sends_no_silence),
          cmocka_unit_test(a_sleeping_source_wakes_at_once_for_one_sample),
          cmocka_unit_test(a_sleeping_source_costs_next_to_nothing),
          cmocka_unit_test(the_gate_closes_and_is_switched_without_a_click))
