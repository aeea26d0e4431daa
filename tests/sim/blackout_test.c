/* A link that loses everything for a while, under a latency that has time to resend it. */
#include "support/meters.h"

static const double BEGINS = 1.5;

struct blackout {
    double seconds, latency_ms, delay_ms;
    double bandwidth; /* over the stream's; 0 for no limit */
    double queue_ms, loss;
    struct format format;
    bool is_one_way;
};

static double offered_bytes(const struct route *route)
{
    return route->sent_bytes + 28.0 * (double)route_packets(route);
}

/* Runs until BEGINS. `rate` is the stream's, in bytes a second. */
static struct duo begin_duo(struct blackout plan, double *rate)
{
    const struct duo duo = duo_create((struct duo_plan){
        .network = {.delay_ms = plan.delay_ms + 1,
                    .jitter_ms = 1,
                    .queue_ms = plan.queue_ms > 0 ? plan.queue_ms : 20},
        .format = plan.format.channels > 0 ? plan.format : pcm_format(1, 48000, 64, PCM_FLOAT32),
        .signal = noise_signal(),
        .outlets = 1,
        .latency_ms = plan.latency_ms,
        .is_exact = true});
    world_run(duo.world, BEGINS);
    *rate = offered_bytes(duo.out) / BEGINS;
    duo.out->conditions.kbits = plan.bandwidth * *rate / 125;
    duo.out->conditions.loss = duo.back->conditions.loss = plan.loss;
    return duo;
}

static void black_out(struct duo duo, struct blackout plan)
{
    duo.out->conditions.is_down = true;
    duo.back->conditions.is_down = !plan.is_one_way;
    world_run(duo.world, plan.seconds);
    duo.out->conditions.is_down = duo.back->conditions.is_down = false;
}

static void expect_mended(struct blackout plan)
{
    check_case("%g s at %g ms, %g ms away, bandwidth %g, queue %g ms", plan.seconds,
               plan.latency_ms, plan.delay_ms, plan.bandwidth, plan.queue_ms);
    double rate;
    const struct duo duo = begin_duo(plan, &rate);
    black_out(duo, plan);
    world_run(duo.world, 1.5 * plan.latency_ms / 1e3 + 0.5);
    assert_between(speaker_stat(duo.speaker, "concealed"), 0, 0);
    if (plan.format.codec == CODEC_PCM)
        assert_between(wrong_noise_samples(duo.speaker, plan.latency_ms / 1e3 + 1, duo.world->now),
                       0, 0);

    /* Little is resent twice, or pushed out of the queue by what is resent. A link without a
     * queue shows its limit only by loss, and a far one shows it late. */
    const double factor = plan.queue_ms > 0 && plan.queue_ms < 5 ? 2
                          : plan.delay_ms > 50                   ? 1.5
                                                                 : 1.3;
    const double resent_seconds = offered_bytes(duo.out) / rate - duo.world->now;
    assert_between(resent_seconds, 0.9 * plan.seconds,
                   factor * plan.seconds + 0.1 + 2 * plan.loss * duo.world->now);
    assert_int_equal(count_events(&duo.mic->log, EVENT_PROBLEM), 0);
    world_destroy(duo.world);
}

TEST(all_is_mended_at_any_length_and_latency)
{
    expect_mended((struct blackout){.seconds = 0.1, .latency_ms = 200});
    expect_mended((struct blackout){.seconds = 0.7, .latency_ms = 2000, .is_one_way = true});
    expect_mended((struct blackout){.seconds = 1.9, .latency_ms = 2000});
    expect_mended((struct blackout){.seconds = 4, .latency_ms = 5000, .loss = 0.03});
    expect_mended((struct blackout){.seconds = 8, .latency_ms = 10000});
}

TEST(so_it_is_for_wide_streams_and_for_opus)
{
    const struct format formats[] = {pcm_format(32, 48000, 256, PCM_INT24), opus_format(1, 120),
                                     opus_format(1, 960)};
    for (int i = 0; i < COUNT_OF(formats); i++)
        for (int bandwidth = 0; bandwidth <= 2; bandwidth += 2)
            expect_mended((struct blackout){
                .seconds = 0.7, .latency_ms = 1200, .bandwidth = bandwidth, .format = formats[i]});
}

/* The link needs the stream's rate times the blackout over the latency to spare. */
TEST(what_the_link_has_to_spare_is_used_near_and_far)
{
    const struct blackout plans[] = {{0.1, 200, .bandwidth = 2},
                                     {0.7, 2000, .bandwidth = 1.5},
                                     {1.5, 2000, .bandwidth = 2},
                                     {0.7, 2000, .bandwidth = 1.5, .queue_ms = 500},
                                     {0.7, 2000, .bandwidth = 2, .queue_ms = 2},
                                     {1.5, 2000, .delay_ms = 150},
                                     {0.7, 2000, .delay_ms = 100, .bandwidth = 2},
                                     {0.7, 2500, .delay_ms = 100, .bandwidth = 1.5}};
    for (int i = 0; i < COUNT_OF(plans); i++) expect_mended(plans[i]);
}

TEST(blackouts_may_take_half_of_the_time)
{
    const struct blackout plan = {.seconds = 1, .latency_ms = 1500};
    double rate;
    const struct duo duo = begin_duo(plan, &rate);
    for (int i = 0; i < 8; i++) {
        black_out(duo, plan);
        world_run(duo.world, 1);
    }
    assert_between(wrong_noise_samples(duo.speaker, 2, duo.world->now), 0, 0);
    world_destroy(duo.world);
}

TEST(a_long_latency_draws_no_more_from_a_link_that_is_too_narrow)
{
    for (int i = 0; i < 6; i++) {
        const struct blackout plan = {
            .latency_ms = 2000, .bandwidth = 0.35 + 0.3 * (i % 3), .queue_ms = i < 3 ? 20 : 300};
        check_case("bandwidth %g, queue %g ms", plan.bandwidth, plan.queue_ms);
        double rate;
        const struct duo duo = begin_duo(plan, &rate);
        world_run(duo.world, 8);
        assert_between((offered_bytes(duo.out) / rate - BEGINS) / 8, 1, 1.3);
        world_destroy(duo.world);
    }
}

TEST(a_stall_draws_few_resends)
{
    for (int both_ways = 0; both_ways < 2; both_ways++) {
        double rate;
        const struct duo duo = begin_duo((struct blackout){.latency_ms = 2000}, &rate);
        duo.out->conditions.stalled_until = BEGINS + 1;
        duo.back->conditions.stalled_until = BEGINS + both_ways;
        world_run(duo.world, 4);
        assert_between(offered_bytes(duo.out) / rate - duo.world->now, 0, 0.1);
        assert_between(wrong_noise_samples(duo.speaker, 2.5, 5.5), 0, 0);
        world_destroy(duo.world);
    }
}

TEST(a_history_that_is_set_too_short_is_named)
{
    const struct blackout plan = {.seconds = 1.5, .latency_ms = 2000};
    double rate;
    const struct duo duo = begin_duo(plan, &rate);
    duo.mic->settings.history_ms = 1000;
    source_configure(duo.source, &duo.mic->settings);
    black_out(duo, plan);
    world_run(duo.world, 2.5);
    expect_one_complaint(&duo.mic->log, "resend");
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(all_is_mended_at_any_length_and_latency),
          cmocka_unit_test(so_it_is_for_wide_streams_and_for_opus),
          cmocka_unit_test(what_the_link_has_to_spare_is_used_near_and_far),
          cmocka_unit_test(blackouts_may_take_half_of_the_time),
          cmocka_unit_test(a_long_latency_draws_no_more_from_a_link_that_is_too_narrow),
          cmocka_unit_test(a_stall_draws_few_resends),
          cmocka_unit_test(a_history_that_is_set_too_short_is_named))
