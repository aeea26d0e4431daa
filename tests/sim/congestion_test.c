/* Paths that are too narrow for their stream. */
#include "support/meters.h"

/* 24-bit stereo in blocks of 256 takes 2580 kbit/s with its headers. */
static const double FULL_KBITS = 2580;

/* The tone on the left, and another on the right, so that lost width shows. */
static float two_tones(const struct signal *signal, int channel, int64_t frame, double seconds)
{
    (void)signal, (void)frame;
    return (float)(TONE_LEVEL * sin(2 * PI * (channel == 0 ? TONE_HZ : 3100) * seconds));
}

static struct duo narrow_duo(struct conditions network, struct format format, bool adapts)
{
    network.delay_ms = 10;
    network.queue_ms = 20;
    const struct duo duo = duo_create((struct duo_plan){
        .network = network, .format = format, .signal = {.sample = two_tones}, .latency_ms = 60});
    duo.back->conditions.kbits = 0;
    duo.mic->settings.adapt = adapts;
    source_configure(duo.source, &duo.mic->settings);
    return duo;
}

static struct duo narrow_pcm_duo(struct conditions network, bool adapts)
{
    return narrow_duo(network, pcm_format(2, 48000, 256, PCM_INT24), adapts);
}

static double offered_kbits(struct duo duo, double seconds)
{
    const double before = duo.out->sent_bytes + 28.0 * (double)route_packets(duo.out);
    world_run(duo.world, seconds);
    return (duo.out->sent_bytes + 28.0 * (double)route_packets(duo.out) - before) / 125 / seconds;
}

/* The left tone on the right, over the same on the left: 0 in stereo, and 1 in mono. */
static double crosstalk(struct duo duo, double at)
{
    return fit_tone(duo.speaker, 1, TONE_HZ, at, at + 0.1).level /
           fit_tone(duo.speaker, 0, TONE_HZ, at, at + 0.1).level;
}

TEST(resolution_goes_first_and_the_sound_stays_clean)
{
    for (int kbits = 1500; kbits < 2500; kbits += 400) {
        check_case("%d kbit/s", kbits);
        const struct duo duo = narrow_pcm_duo((struct conditions){.kbits = kbits}, true);
        world_run(duo.world, 2);
        assert_between(offered_kbits(duo, 14) / kbits, 0.8, 1);
        assert_between(damaged_ms(duo.speaker, 2, 16), 0, 0);
        assert_between(crosstalk(duo, 15), 0, 0.01);
        world_destroy(duo.world);
    }
}

TEST(below_twelve_bits_width_goes_without_a_click)
{
    const struct duo duo = narrow_pcm_duo((struct conditions){.kbits = 900}, true);
    world_run(duo.world, 4);
    assert_near(crosstalk(duo, 3.5), 1, 0.01);
    duo.out->conditions.kbits = 0;
    world_run(duo.world, 12);
    assert_between(crosstalk(duo, 15.5), 0, 0.01);
    assert_between(largest_step(duo.speaker, 0, 3, 16), 0,
                   0.5 * 2 * PI * (TONE_HZ + 3100) / 2 / 48000);
    assert_between(mic_stat(duo.mic, "quality"), 1, 1);
    world_destroy(duo.world);
}

TEST(the_sink_may_give_up_width_first)
{
    const struct duo duo = narrow_pcm_duo((struct conditions){.kbits = 1800}, true);
    duo.speaker->settings.degrade = DEGRADE_WIDTH;
    sink_configure(duo.sink, &duo.speaker->settings);
    world_run(duo.world, 14);
    for (int second = 2; second < 13; second++) assert_near(crosstalk(duo, second), 1, 0.01);
    world_destroy(duo.world);
}

TEST(chance_loss_and_jitter_lower_nothing)
{
    const struct conditions networks[] = {
        {.loss = 0.1}, {.loss = 0.08, .burst_packets = 4, .jitter_ms = 15}, {.jitter_ms = 40}};
    for (int i = 0; i < COUNT_OF(networks); i++) {
        check_case("network %d", i);
        const struct duo duo = narrow_pcm_duo(networks[i], true);
        for (int second = 0; second < 12; second++) {
            world_run(duo.world, 1);
            assert_between(mic_stat(duo.mic, "quality"), 1, 1);
        }
        world_destroy(duo.world);
    }
}

TEST(a_longer_route_costs_quality_only_for_a_while)
{
    const struct duo duo = narrow_pcm_duo((struct conditions){0}, true);
    world_run(duo.world, 2);
    duo.out->conditions.delay_ms += 30;
    world_run(duo.world, 8);
    assert_between(mic_stat(duo.mic, "quality"), 1, 1);
    world_destroy(duo.world);
}

TEST(a_slow_sound_card_is_not_taken_for_a_queue)
{
    const struct duo duo = narrow_pcm_duo((struct conditions){0}, true);
    host_set_card_ppm(duo.sender, -2000);
    duo.speaker->is_recording = false;
    world_run(duo.world, 12);
    assert_between(mic_stat(duo.mic, "quality"), 1, 1);
    world_destroy(duo.world);
}

TEST(opus_lowers_its_bit_rate)
{
    struct format format = opus_format(2, 480);
    format.tuning.bitrate = 400000;
    const struct duo duo = narrow_duo((struct conditions){.kbits = 320}, format, true);
    world_run(duo.world, 3);
    const double concealed = speaker_stat(duo.speaker, "concealed");
    assert_between(offered_kbits(duo, 8) / 320, 0.7, 1);
    assert_between(speaker_stat(duo.speaker, "concealed"), concealed, concealed);
    assert_between(damaged_ms(duo.speaker, 5, 11), 0, 0); /* after the glide back from the queue */
    world_destroy(duo.world);
}

TEST(blocks_that_wait_for_the_sound_card_are_no_queue)
{
    const struct duo duo = duo_create((struct duo_plan){.network.delay_ms = 5,
                                                        .sender.period_frames = 1024,
                                                        .format = opus_format(1, 960),
                                                        .latency_ms = 80});
    duo.mic->settings.adapt = true;
    source_configure(duo.source, &duo.mic->settings);
    for (int i = 0; i < 20; i++) {
        world_run(duo.world, 0.5);
        assert_near(mic_stat(duo.mic, "quality"), 1, 0);
    }
    world_destroy(duo.world);
}

TEST(a_slow_sink_costs_the_others_nothing)
{
    const struct duo duo = narrow_pcm_duo((struct conditions){0}, true);
    duo.out->conditions.kbits = 700;
    duo.mic->signal = noise_signal();
    struct sink_settings settings = with_latency(25);
    settings.dynamic_resampling = false;
    struct speaker *other =
        speaker_create(host_create(duo.world, (struct host_plan){0}), 2, 2, settings);
    mic_add(duo.mic, other);
    world_run(duo.world, 5);
    assert_between(offered_kbits(duo, 1), 400, 700);
    assert_between(wrong_noise_samples(other, 0.2, 6), 0, 0);
    world_destroy(duo.world);
}

TEST(without_adapting_a_full_link_draws_little_more_than_the_stream)
{
    for (int kbits = 300; kbits < 2500; kbits += 1000) {
        check_case("%d kbit/s", kbits);
        const struct duo duo = narrow_pcm_duo((struct conditions){.kbits = kbits}, false);
        assert_between(offered_kbits(duo, 5) / FULL_KBITS, 0.99, 1.3);
        world_destroy(duo.world);
    }
}

RUN_TESTS(cmocka_unit_test(resolution_goes_first_and_the_sound_stays_clean),
          cmocka_unit_test(below_twelve_bits_width_goes_without_a_click),
          cmocka_unit_test(the_sink_may_give_up_width_first),
          cmocka_unit_test(chance_loss_and_jitter_lower_nothing),
          cmocka_unit_test(a_longer_route_costs_quality_only_for_a_while),
          cmocka_unit_test(a_slow_sound_card_is_not_taken_for_a_queue),
          cmocka_unit_test(opus_lowers_its_bit_rate),
          cmocka_unit_test(blocks_that_wait_for_the_sound_card_are_no_queue),
          cmocka_unit_test(a_slow_sink_costs_the_others_nothing),
          cmocka_unit_test(without_adapting_a_full_link_draws_little_more_than_the_stream))
