/* What goes in comes out, sample for sample. */
#include "support/meters.h"

static int pick(struct world *dice, const int *choices, int count)
{
    return choices[(int)world_random(dice, 0, count)];
}

#define PICK(dice, ...)                                                                            \
    pick(dice, (const int[]){__VA_ARGS__}, COUNT_OF(((const int[]){__VA_ARGS__})))

static struct duo_plan random_plan(struct world *dice, uint64_t seed)
{
    const int rate_hz = PICK(dice, 8000, 22050, 44100, 48000, 96000);
    const int block = PICK(dice, 7, 16, 63, 64, 65, 100, 256, 441, 1024, 2048);
    const int encoding = PICK(dice, PCM_INT16, PCM_INT24, PCM_FLOAT32, PCM_FLOAT64);
    const int most_period = rate_hz < 44100 ? 256 : 1024;
    return (struct duo_plan){
        .seed = seed,
        .network = {.delay_ms = world_random(dice, 0, 10),
                    .jitter_ms = world_random(dice, 0, 10),
                    .loss = 0.01 * PICK(dice, 0, 1, 5),
                    .burst_packets = PICK(dice, 0, 3),
                    .duplicates = 0.1 * PICK(dice, 0, 1)},
        .sender = {.rate_hz = rate_hz,
                   .period_frames = PICK(dice, 64, 128, most_period),
                   .tick_frames = PICK(dice, 16, 64, 64, 256),
                   .jitter_ms = 0.3},
        .receiver = {.rate_hz = rate_hz,
                     .period_frames = PICK(dice, 64, 128, most_period),
                     .tick_frames = PICK(dice, 16, 64, 64, 256),
                     .jitter_ms = 0.3},
        .format = pcm_format(PICK(dice, 1, 2, 3, 5), rate_hz, block, (enum pcm_encoding)encoding),
        .signal = noise_signal(),
        .latency_ms = 250,
        .is_exact = true,
    };
}

TEST(any_format_is_exact_over_any_network)
{
    struct world *dice = world_create(1, (struct conditions){0});
    for (int seed = 0; seed < 40; seed++) {
        const struct duo_plan plan = random_plan(dice, (uint64_t)seed);
        struct duo duo = duo_create(plan);
        duo.mic->settings.packet_bytes = PICK(dice, 146, 333, 512, 1200, 4096);
        duo.mic->settings.redundancy = PICK(dice, 1, 1, 1, 2);
        source_configure(duo.source, &duo.mic->settings);
        check_case("seed %d: %d Hz, block %d, packets of %d, loss %g", seed, plan.format.rate_hz,
                   plan.format.block_frames, duo.mic->settings.packet_bytes, plan.network.loss);
        world_run(duo.world, 1.7);
        assert_between(wrong_noise_samples(duo.speaker, 0.8, 1.7), 0, 0);
        assert_between(duo.receiver->demux.malformed_packets, 0, 0);
        world_destroy(duo.world);
    }
    world_destroy(dice);
}

TEST(twelve_channels_cross_a_lossy_continent)
{
    struct duo duo = duo_create((struct duo_plan){
        .network = {.delay_ms = 35, .jitter_ms = 1, .loss = 0.01},
        .sender.rate_hz = 96000,
        .receiver.rate_hz = 96000,
        .format = pcm_format(12, 96000, 64, PCM_INT24),
        .signal = noise_signal(),
        .latency_ms = 250,
        .is_exact = true,
    });
    world_run(duo.world, 3);
    assert_between(duo.out->lost[MESSAGE_DATA], 50, 200);
    assert_between(wrong_noise_samples(duo.speaker, 0.4, 3), 0, 0);
    world_destroy(duo.world);
}

TEST(the_meters_see_a_clean_stream_and_a_lost_block)
{
    struct duo duo = duo_create((struct duo_plan){.network.delay_ms = 10, .latency_ms = 5});
    world_run(duo.world, 1);
    duo.out->conditions.is_down = true;
    world_run(duo.world, 0.2);
    assert_between(damaged_ms(duo.speaker, 0.1, 1), 0, 0);
    assert_between(largest_click(duo.speaker, 0, 0.1, 1), 0, 1e-4);
    assert_between(latency_ms(duo.speaker, 0.9), 10 + 5 + 64 / 48.0, 10 + 5 + 64 / 48.0 + 1);
    assert_between(damaged_ms(duo.speaker, 1, 1.2), 100, 190);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(any_format_is_exact_over_any_network),
          cmocka_unit_test(twelve_channels_cross_a_lossy_continent),
          cmocka_unit_test(the_meters_see_a_clean_stream_and_a_lost_block))
