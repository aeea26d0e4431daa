/* Paths that drop large packets and say nothing. */
#include "keys.h"

enum { IP_HEADER_BYTES = 28 };

static struct duo wide_duo(struct conditions network, double latency_ms)
{
    return duo_create((struct duo_plan){.network = network,
                                        .format = pcm_format(6, 48000, 128, PCM_FLOAT32),
                                        .signal = noise_signal(),
                                        .latency_ms = latency_ms,
                                        .is_exact = true});
}

static bool note_largest(void *largest, const struct sending *sending)
{
    *(int *)largest = max_int(*(int *)largest, (int)sending->packet->size);
    return true;
}

/* Within one step of the search. */
static void expect_size_for(struct duo duo, int mtu)
{
    const int fits = mtu - IP_HEADER_BYTES, step = (duo.mic->settings.packet_bytes - 512) / 12 + 4;
    assert_between(mic_stat(duo.mic, "packet_bytes"), fits - step, fits);
}

TEST(packets_shrink_within_3_s_and_that_is_told_once)
{
    static const int mtus[] = {576, 700, 1000, 1224, 1280, 1400};
    for (int i = 0; i < 2 * COUNT_OF(mtus); i++) {
        const double from = i % 2 ? 1.3 : 0;
        check_case("MTU %d from %g s", mtus[i / 2], from);
        const struct duo duo = wide_duo((struct conditions){.delay_ms = 1, .jitter_ms = 1}, 25);
        duo.mic->settings.packet_bytes = mtus[i / 2] > 1228 ? 1473 : 1200;
        source_configure(duo.source, &duo.mic->settings);
        int largest = 0;
        duo.world->network.hook = note_largest;
        duo.world->network.context = &largest;
        world_run(duo.world, from);
        duo.out->conditions.mtu = duo.back->conditions.mtu = mtus[i / 2];
        world_run(duo.world, 3);
        assert_between(wrong_noise_samples(duo.speaker, from + 2, from + 3), 0, 0);
        expect_size_for(duo, mtus[i / 2]);
        expect_one_complaint(&duo.mic->log, "10.0.0.2 9000 2: packets of ");
        assert_between(largest, 0, duo.mic->settings.packet_bytes);
        world_destroy(duo.world);
    }
}

TEST(so_they_do_on_a_long_or_lossy_path_and_with_pings_off)
{
    static const struct conditions paths[] = {
        {.delay_ms = 100}, {.delay_ms = 10, .jitter_ms = 10, .loss = 0.1}, {.delay_ms = 1}};
    for (int i = 0; i < 4 * COUNT_OF(paths); i++) {
        check_case("path %d, turn %d", i / 4, i % 4);
        const struct duo duo = wide_duo(paths[i / 4], 100);
        duo.mic->settings.ping_ms = i / 4 == 2 ? 0 : 1000;
        source_configure(duo.source, &duo.mic->settings);
        world_run(duo.world, 1 + 0.13 * (i % 4));
        duo.out->conditions.mtu = 800;
        world_run(duo.world, 3);
        expect_size_for(duo, 800);
        world_destroy(duo.world);
    }
}

TEST(keys_repairs_resends_and_cues_fit_the_smaller_size)
{
    static const uint8_t bytes[5000] = {1};
    for (int i = 0; i < 4; i++) {
        check_case("key %d, fec %d", i % 2, i / 2);
        const struct duo duo = wide_duo((struct conditions){.delay_ms = 2, .mtu = 576}, 60);
        if (i % 2) share_a_key(duo);
        duo.mic->settings.fec_percent = i / 2 ? 50 : 0;
        source_configure(duo.source, &duo.mic->settings);
        duo.speaker->settings.resend = i < 2;
        sink_configure(duo.sink, &duo.speaker->settings);
        world_run(duo.world, 2.5);
        duo.out->conditions.loss = 0.03;
        for (int cue = 0; cue < 10; cue++) {
            if (i < 2)
                source_send_cue(duo.source, 0, 0, &(struct typed_data){0, sizeof bytes, bytes});
            world_run(duo.world, 0.1);
        }
        world_run(duo.world, 0.2);
        assert_between(wrong_noise_samples(duo.speaker, 2.5, 3.7), 0, 0);
        assert_int_equal(count_events(&duo.speaker->log, EVENT_CUE), i < 2 ? 10 : 0);
        world_destroy(duo.world);
    }
}

TEST(a_request_for_many_fragments_fits_too)
{
    static const uint8_t bytes[60000] = {1};
    const struct duo duo = wide_duo((struct conditions){.delay_ms = 2, .mtu = 576}, 60);
    world_run(duo.world, 2.5);
    source_send_cue(duo.source, 0, 0, &(struct typed_data){0, sizeof bytes, bytes});
    duo.out->conditions.loss = 0.7;
    world_run(duo.world, 0.005);
    duo.out->conditions.loss = 0;
    world_run(duo.world, 0.3);
    assert_between(duo.out->lost[MESSAGE_CUE], 60, INFINITY);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_CUE), 1);
    world_destroy(duo.world);
}

TEST(opus_and_adapt_end_at_full_quality)
{
    for (int is_opus = 0; is_opus < 2; is_opus++) {
        check_case("Opus: %d", is_opus);
        const struct duo duo = duo_create((struct duo_plan){
            .network = {.delay_ms = 2, .mtu = 700},
            .format = is_opus ? opus_format(3, 960) : pcm_format(3, 48000, 256, PCM_INT24)});
        duo.speaker->settings.conceal = false;
        sink_configure(duo.sink, &duo.speaker->settings);
        duo.mic->settings.adapt = true;
        source_configure(duo.source, &duo.mic->settings);
        world_run(duo.world, 2.5);
        const long lost = duo.out->lost[MESSAGE_DATA];
        world_run(duo.world, 1.5);
        assert_between(lost, 10, INFINITY);
        assert_int_equal(duo.out->lost[MESSAGE_DATA], lost);
        assert_between(damaged_ms(duo.speaker, 2.5, 4), 0, 0);
        assert_near(mic_stat(duo.mic, "quality"), 1, 0);
        world_destroy(duo.world);
    }
}

TEST(other_sinks_keep_their_size)
{
    const struct duo duo = wide_duo((struct conditions){.delay_ms = 1}, 25);
    struct host *host = host_create(duo.world, (struct host_plan){0});
    struct speaker *other = speaker_create(host, 2, 6, duo.speaker->settings);
    mic_add(duo.mic, other);
    duo.out->conditions.mtu = 576;
    world_run(duo.world, 4);
    assert_near(route_between(duo.sender, host)->sent[MESSAGE_DATA], 4 * 375 * 3, 10);
    assert_between(wrong_noise_samples(other, 0.2, 4), 0, 0);
    assert_between(wrong_noise_samples(duo.speaker, 3, 4), 0, 0);
    world_destroy(duo.world);
}

TEST(a_second_path_with_a_small_mtu_is_ready_when_the_first_fails)
{
    const struct duo duo = wide_duo((struct conditions){.delay_ms = 1}, 25);
    const struct second_link *link =
        network_add_link(duo.sender, duo.receiver, (struct conditions){.delay_ms = 1, .mtu = 900});
    source_add_path(duo.source, speaker_endpoint(duo.speaker), &link->addresses[1]);
    world_run(duo.world, 3);
    expect_one_complaint(&duo.mic->log, "do not arrive by 10.0.1.2 9000");
    duo.out->conditions.is_down = true;
    world_run(duo.world, 2);
    assert_between(wrong_noise_samples(duo.speaker, 0.2, 5), 0, 0);
    world_destroy(duo.world);
}

TEST(larger_packets_are_tried_again_without_harm)
{
    const struct duo duo = wide_duo((struct conditions){.delay_ms = 1, .mtu = 700}, 25);
    world_run(duo.world, 25);
    expect_size_for(duo, 700);
    duo.out->conditions.mtu = 0;
    world_run(duo.world, 20);
    assert_near(mic_stat(duo.mic, "packet_bytes"), 1200, 0);
    assert_between(wrong_noise_samples(duo.speaker, 3, 45), 0, 0);
    assert_int_equal(count_events(&duo.mic->log, EVENT_PROBLEM), 1);
    world_destroy(duo.world);
}

TEST(loss_outages_and_congestion_shrink_nothing)
{
    static const struct conditions paths[] = {
        {.delay_ms = 2, .loss = 0.3},
        {.delay_ms = 30, .jitter_ms = 60, .loss = 0.6},
        {.delay_ms = 2, .loss = 0.2, .burst_packets = 40},
        {.delay_ms = 2, .kbits = 300, .queue_ms = 300},
        {.delay_ms = 2, .kbits = 200, .queue_ms = 10},
        {.delay_ms = 2},
    };
    for (int i = 0; i < COUNT_OF(paths); i++) {
        check_case("path %d", i);
        const struct duo duo =
            duo_create((struct duo_plan){.network = paths[i],
                                         .format = pcm_format(1, 48000, 1024, PCM_INT16),
                                         .is_exact = true});
        duo.speaker->is_recording = false;
        for (int turn = 0; turn < 60; turn++) {
            struct route *route = turn % 4 == 1 ? duo.out : duo.back;
            route->conditions.is_down = turn % 2 && i == COUNT_OF(paths) - 1;
            world_run(duo.world, world_random(duo.world, 0.05, 2));
            route->conditions.is_down = false;
        }
        assert_int_equal(count_events(&duo.mic->log, EVENT_PROBLEM), 0);
        assert_near(mic_stat(duo.mic, "packet_bytes"), 1200, 0);
        world_destroy(duo.world);
    }
}

RUN_TESTS(cmocka_unit_test(packets_shrink_within_3_s_and_that_is_told_once),
          cmocka_unit_test(so_they_do_on_a_long_or_lossy_path_and_with_pings_off),
          cmocka_unit_test(keys_repairs_resends_and_cues_fit_the_smaller_size),
          cmocka_unit_test(a_request_for_many_fragments_fits_too),
          cmocka_unit_test(opus_and_adapt_end_at_full_quality),
          cmocka_unit_test(other_sinks_keep_their_size),
          cmocka_unit_test(a_second_path_with_a_small_mtu_is_ready_when_the_first_fails),
          cmocka_unit_test(larger_packets_are_tried_again_without_harm),
          cmocka_unit_test(loss_outages_and_congestion_shrink_nothing))
