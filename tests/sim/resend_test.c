/* The rules of resending, as seen on the wire. */
#include "support/meters.h"

enum { MAX_NOTES = 256, VICTIM = 750 };

/* Withholds copies of one block, and notes what is said about it. */
struct ambush {
    int copies_to_drop, fragment;
    int32_t salt, newest_seq, newest_when_resent;
    double copies[MAX_NOTES], asks[MAX_NOTES];
    int copy_count, ask_count, other_asks;
    struct resend_item last_item;
};

static bool lie_in_wait(void *context, const struct sending *sending)
{
    struct ambush *ambush = context;
    const struct message *message = sending->message;
    for (int i = 0; message->kind == MESSAGE_RESEND && i < message->resend.count; i++) {
        const bool is_victim = message->resend.items[i].seq == VICTIM;
        ambush->other_asks += !is_victim;
        if (is_victim) ambush->asks[ambush->ask_count++ % MAX_NOTES] = sending->seconds;
        if (is_victim) ambush->last_item = message->resend.items[i];
    }
    if (message->kind != MESSAGE_DATA) return true;
    const struct fragment *fragment = &message->data.fragment;
    ambush->salt = message->salt;
    ambush->newest_seq = max_int(ambush->newest_seq, fragment->seq);
    if (fragment->seq != VICTIM || fragment->index != ambush->fragment) return true;
    ambush->newest_when_resent = ambush->newest_seq;
    ambush->copies[ambush->copy_count++ % MAX_NOTES] = sending->seconds;
    return ambush->copy_count > ambush->copies_to_drop;
}

static struct duo ambushed_duo(struct ambush *ambush, double delay_ms, double latency_ms)
{
    const struct duo duo = duo_create((struct duo_plan){.network.delay_ms = delay_ms,
                                                        .signal = noise_signal(),
                                                        .latency_ms = latency_ms,
                                                        .is_exact = true});
    duo.world->network.hook = lie_in_wait;
    duo.world->network.context = ambush;
    return duo;
}

static void ask_as_sink(struct duo duo, int32_t salt, const struct resend_item *items, int count)
{
    network_send_message(duo.receiver, mic_endpoint(duo.mic),
                         (struct message){.kind = MESSAGE_RESEND,
                                          .from_id = 2,
                                          .salt = salt,
                                          .resend = {RESEND_BLOCKS, count, items}});
}

TEST(a_lost_block_is_asked_for_once_as_soon_as_it_is_overdue)
{
    struct ambush ambush = {.copies_to_drop = 1};
    struct duo duo = ambushed_duo(&ambush, 10, 100);
    world_run(duo.world, 1.5);
    assert_int_equal(ambush.ask_count, 1);
    assert_int_equal(ambush.other_asks, 0);
    assert_int_equal(ambush.copy_count, 2);
    assert_between(1e3 * (ambush.asks[0] - ambush.copies[0]), 10, 12);
    assert_between(wrong_noise_samples(duo.speaker, 0.2, 1.5), 0, 0);
    assert_between(sum_events(&duo.speaker->log, EVENT_BLOCK_RESENT), 1, 1);
    assert_between(sum_events(&duo.mic->log, EVENT_FRAME_RESENT), 1, 1);
    world_destroy(duo.world);
}

/* With long blocks on a short path, the answer comes before the next block. */
TEST(a_mended_block_is_counted_also_while_it_is_the_newest)
{
    struct duo duo = duo_create((struct duo_plan){.network.delay_ms = 1,
                                                  .format = pcm_format(1, 48000, 512, PCM_INT16),
                                                  .signal = noise_signal(),
                                                  .latency_ms = 60,
                                                  .is_exact = true});
    world_run(duo.world, 1.5);
    duo.out->conditions.is_down = true;
    for (int i = 0; i < 20 && duo.out->lost[MESSAGE_DATA] == 0; i++) world_run(duo.world, 0.001);
    duo.out->conditions.is_down = false;
    world_run(duo.world, 0.2);
    assert_between(speaker_stat(duo.speaker, "repaired"), 1, 1);
    assert_between(wrong_noise_samples(duo.speaker, 0.2, 1.7), 0, 0);
    world_destroy(duo.world);
}

TEST(only_the_missing_fragment_is_asked_for)
{
    struct ambush ambush = {.copies_to_drop = 1, .fragment = 2};
    struct duo duo = ambushed_duo(&ambush, 10, 100);
    duo.mic->settings.packet_bytes = 256;
    source_configure(duo.source, &duo.mic->settings);
    world_run(duo.world, 1.5);
    assert_int_equal(ambush.ask_count, 1);
    assert_int_equal(ambush.last_item.fragment, 2);
    assert_between(mic_stat(duo.mic, "resent"), 1, 1);
    assert_between(wrong_noise_samples(duo.speaker, 0.2, 1.5), 0, 0);
    world_destroy(duo.world);
}

TEST(it_is_asked_for_each_round_trip_then_insistently_and_never_too_late)
{
    struct ambush ambush = {.copies_to_drop = MAX_NOTES};
    struct duo duo = ambushed_duo(&ambush, 10, 140);
    world_run(duo.world, 2);
    const int last = ambush.ask_count - 1;
    assert_between(ambush.ask_count, 7, 16);
    for (int i = 1; i <= 3; i++)
        assert_between(1e3 * (ambush.asks[i] - ambush.asks[i - 1]), 20, 24);
    assert_between(1e3 * (ambush.asks[last] - ambush.asks[last - 1]), 0.5, 10);

    const double deadline = ambush.copies[0] + 0.010 + 0.140;
    assert_between(1e3 * (deadline - ambush.asks[last]), 19, 25);
    assert_between(ambush.copy_count, ambush.ask_count - 2, ambush.ask_count + 1);
    assert_between(sum_events(&duo.speaker->log, EVENT_BLOCK_DROPPED), 1, 1);
    world_destroy(duo.world);
}

TEST(nothing_is_asked_for_when_no_answer_could_be_in_time)
{
    struct ambush ambush = {.copies_to_drop = 1};
    struct duo duo = ambushed_duo(&ambush, 20, 30);
    world_run(duo.world, 1.5);
    assert_int_equal(ambush.copy_count, 1);
    assert_int_equal(ambush.ask_count, 0);
    world_destroy(duo.world);
}

TEST(resending_can_be_switched_off_at_either_end)
{
    for (int at_sink = 0; at_sink < 2; at_sink++) {
        struct ambush ambush = {.copies_to_drop = 1};
        struct duo duo = ambushed_duo(&ambush, 5, 100);
        duo.speaker->settings.resend = !at_sink;
        duo.mic->settings.history_ms = at_sink ? 1000 : 0;
        sink_configure(duo.sink, &duo.speaker->settings);
        source_configure(duo.source, &duo.mic->settings);
        world_run(duo.world, 1.5);
        assert_int_equal(ambush.copy_count, 1);
        assert_int_equal(ambush.ask_count == 0, at_sink);
        world_destroy(duo.world);
    }
}

TEST(a_request_that_crossed_its_answer_is_skipped)
{
    struct ambush ambush = {0};
    struct duo duo = ambushed_duo(&ambush, 10, 300);
    const struct resend_item item = {VICTIM, ALL_FRAGMENTS};
    world_run(duo.world, 0.995);
    ask_as_sink(duo, ambush.salt, &item, 1);
    world_run_until(duo.world, 1.2);
    assert_int_equal(ambush.copy_count, 1);
    for (int i = 0; i < 3; i++) {
        ask_as_sink(duo, ambush.salt, &item, 1);
        world_run(duo.world, 0.004);
    }
    world_run(duo.world, 0.02);
    assert_int_equal(ambush.copy_count, 2);
    ask_as_sink(duo, ambush.salt, &item, 1);
    world_run(duo.world, 0.02);
    assert_int_equal(ambush.copy_count, 3);
    world_destroy(duo.world);
}

TEST(requests_for_what_does_not_exist_get_no_answer)
{
    struct ambush ambush = {0};
    struct duo duo = ambushed_duo(&ambush, 1, 25);
    world_run(duo.world, 1.5);
    const struct resend_item items[] = {
        {0, -1}, {INT32_MAX, -1}, {VICTIM, 1}, {VICTIM, MAX_FRAGMENTS - 1}, {5000, 0}};
    ask_as_sink(duo, ambush.salt, items, COUNT_OF(items));
    ask_as_sink(duo, ambush.salt ^ 1, &(struct resend_item){VICTIM, 0}, 1);
    world_run(duo.world, 0.1);
    assert_between(mic_stat(duo.mic, "resent"), 0, 0);
    assert_int_equal(count_events(&duo.mic->log, EVENT_PROBLEM), 0);
    world_destroy(duo.world);
}

TEST(new_audio_leaves_before_what_is_resent)
{
    struct ambush ambush = {0};
    struct duo duo = ambushed_duo(&ambush, 1, 100);
    world_run(duo.world, 1.2);
    host_stall_network(duo.sender, 0.02);
    ask_as_sink(duo, ambush.salt, &(struct resend_item){VICTIM, 0}, 1);
    const int32_t newest = ambush.newest_seq;
    world_run(duo.world, 0.03);
    assert_int_equal(ambush.copy_count, 2);
    assert_between(ambush.newest_when_resent, newest + 14, newest + 16);
    world_destroy(duo.world);
}

TEST(a_greedy_sink_gets_at_most_half_as_much_again)
{
    struct ambush ambush = {0};
    struct duo duo = ambushed_duo(&ambush, 1, 25);
    world_run(duo.world, 1.5);
    const long before = duo.out->sent[MESSAGE_DATA];
    for (int i = 0; i < 300; i++) {
        struct resend_item items[200];
        for (int k = 0; k < COUNT_OF(items); k++)
            items[k] = (struct resend_item){ambush.newest_seq - 20 - k, ALL_FRAGMENTS};
        ask_as_sink(duo, ambush.salt, items, COUNT_OF(items));
        world_run(duo.world, 0.01);
    }
    assert_between((double)(duo.out->sent[MESSAGE_DATA] - before) / (3 * 750), 1.1, 1.6);
    assert_between(wrong_noise_samples(duo.speaker, 0.2, 4.5), 0, 0);
    world_destroy(duo.world);
}

TEST(loss_does_not_feed_on_itself)
{
    struct duo duo = duo_create((struct duo_plan){.network.delay_ms = 10, .latency_ms = 150});
    const double stream_kbits = 750 * (768 + 64 + 28) / 125.0;
    duo.out->conditions.kbits = 1.15 * stream_kbits;
    world_run(duo.world, 1);
    duo.out->conditions.kbits = 0.6 * stream_kbits;
    world_run(duo.world, 2);
    duo.out->conditions.kbits = 1.15 * stream_kbits;
    world_run(duo.world, 2);
    const long before = duo.out->sent[MESSAGE_DATA];
    world_run(duo.world, 2);
    assert_between(before, 5 * 750, 5 * 750 * 1.5);
    assert_between(duo.out->sent[MESSAGE_DATA] - before, 1499, 1510);
    assert_between(damaged_ms(duo.speaker, 5, 7), 0, 0);
    world_destroy(duo.world);
}

TEST(reordering_and_duplicates_cost_next_to_no_resending)
{
    for (int period = 64; period <= 1024; period *= 4) {
        check_case("buffer of %d", period);
        struct duo duo = duo_create(
            (struct duo_plan){.network = {.delay_ms = 5, .jitter_ms = 15, .duplicates = 0.2},
                              .sender.period_frames = period,
                              .signal = noise_signal(),
                              .latency_ms = 80,
                              .is_exact = true});
        world_run(duo.world, 4);
        assert_between(wrong_noise_samples(duo.speaker, 0.2, 4), 0, 0);
        assert_between(duo.out->sent[MESSAGE_DATA], 2980, 3000 * (period > 256 ? 1.1 : 1.03));
        world_destroy(duo.world);
    }
}

TEST(reordering_costs_little_resending_when_callbacks_are_late_too)
{
    struct duo duo =
        duo_create((struct duo_plan){.network = {.delay_ms = 20, .jitter_ms = 3.5},
                                     .sender = {.period_frames = 1024, .jitter_ms = 8.5},
                                     .format = pcm_format(2, 48000, 128, PCM_FLOAT32),
                                     .signal = noise_signal(),
                                     .latency_ms = 150});
    world_run(duo.world, 4);
    const int64_t before = duo.out->sent[MESSAGE_DATA];
    world_run(duo.world, 4);
    assert_between(duo.out->sent[MESSAGE_DATA] - before, 1490, 1500 * 1.02);
    world_destroy(duo.world);
}

TEST(heavy_loss_both_ways_is_repaired)
{
    for (int i = 0; i < 6; i++) {
        check_case("seed %d", i);
        struct duo duo = duo_create((struct duo_plan){.seed = (uint64_t)i,
                                                      .network = {.delay_ms = 5,
                                                                  .jitter_ms = 2,
                                                                  .loss = i % 2 ? 0.05 : 0.15,
                                                                  .burst_packets = 4 * (i % 2)},
                                                      .signal = noise_signal(),
                                                      .latency_ms = 120,
                                                      .is_exact = true});
        world_run(duo.world, 3);
        assert_between(wrong_noise_samples(duo.speaker, 0.2, 3), 0, 0);
        world_destroy(duo.world);
    }
}

TEST(an_outage_shorter_than_the_latency_is_repaired)
{
    struct duo duo = duo_create((struct duo_plan){
        .network.delay_ms = 5, .signal = noise_signal(), .latency_ms = 200, .is_exact = true});
    world_run(duo.world, 1);
    duo.out->conditions.is_down = duo.back->conditions.is_down = true;
    world_run(duo.world, 0.12);
    duo.out->conditions.is_down = duo.back->conditions.is_down = false;
    world_run_until(duo.world, 2);
    assert_between(wrong_noise_samples(duo.speaker, 0.3, 2), 0, 0);
    world_destroy(duo.world);
}

TEST(redundancy_sends_each_block_so_often)
{
    struct ambush ambush = {.copies_to_drop = 2};
    struct duo duo = ambushed_duo(&ambush, 20, 10);
    duo.mic->settings.redundancy = 3;
    source_configure(duo.source, &duo.mic->settings);
    world_run(duo.world, 1.2);
    assert_int_equal(ambush.copy_count, 3);
    assert_between(wrong_noise_samples(duo.speaker, 0.2, 1.2), 0, 0);
    world_destroy(duo.world);
}

static void join_group(struct world *world, struct mic *mic, bool is_ipv6, enum sync_mode sync)
{
    struct sink_settings settings = with_latency(60);
    settings.sync = sync;
    for (int i = 0; i < 6; i++) {
        struct host *host =
            host_create(world, (struct host_plan){.is_ipv6 = is_ipv6, .card_ppm = 30 * i});
        host->group = world_group(is_ipv6);
        route_between(mic->host, host)->conditions.delay_ms =
            route_between(host, mic->host)->conditions.delay_ms = 1 + i;
        speaker_create(host, i, 3, settings);
    }
    assert_null(
        source_add_sink(mic->source, &(struct endpoint){world_group(is_ipv6), ANY_ID}, true));
    source_start(mic->source, 0, NULL);
}

TEST(one_loss_seen_by_a_whole_group_causes_one_resend)
{
    for (int is_ipv6 = 0; is_ipv6 < 2; is_ipv6++) {
        struct ambush ambush = {.copies_to_drop = 1};
        struct world *world = world_create(1, (struct conditions){.jitter_ms = 0.3});
        world->network.hook = lie_in_wait;
        world->network.context = &ambush;
        struct host *sender = host_create(world, (struct host_plan){.is_ipv6 = is_ipv6});
        join_group(world,
                   mic_create(sender, 1, pcm_format(3, 48000, 64, PCM_FLOAT32), probe_signal()),
                   is_ipv6, SYNC_OFF);
        world_run(world, 1.3);
        assert_int_equal(ambush.copy_count, 2);
        for (int i = 1; i <= 6; i++)
            assert_between(damaged_ms(world->hosts[i]->speakers, 0.1, 1.3), 0, 0);
        world_destroy(world);
    }
}

TEST(each_listener_of_a_group_gets_its_repairs_and_its_sync)
{
    struct world *world = world_create(2, (struct conditions){.jitter_ms = 0.3, .loss = 0.02});
    struct host *sender = host_create(world, (struct host_plan){0});
    join_group(world, mic_create(sender, 1, pcm_format(3, 48000, 64, PCM_FLOAT32), probe_signal()),
               false, SYNC_MEASURED);
    world_run(world, 4);
    for (int i = 1; i <= 6; i++) {
        check_case("listener %d", i);
        assert_between(damaged_ms(world->hosts[i]->speakers, 0.2, 4), 0, 0);
        assert_near(latency_ms(world->hosts[i]->speakers, 4), 60, 0.1);
    }
    world_destroy(world);
}

RUN_TESTS(cmocka_unit_test(a_lost_block_is_asked_for_once_as_soon_as_it_is_overdue),
          cmocka_unit_test(a_mended_block_is_counted_also_while_it_is_the_newest),
          cmocka_unit_test(only_the_missing_fragment_is_asked_for),
          cmocka_unit_test(it_is_asked_for_each_round_trip_then_insistently_and_never_too_late),
          cmocka_unit_test(nothing_is_asked_for_when_no_answer_could_be_in_time),
          cmocka_unit_test(resending_can_be_switched_off_at_either_end),
          cmocka_unit_test(a_request_that_crossed_its_answer_is_skipped),
          cmocka_unit_test(requests_for_what_does_not_exist_get_no_answer),
          cmocka_unit_test(new_audio_leaves_before_what_is_resent),
          cmocka_unit_test(a_greedy_sink_gets_at_most_half_as_much_again),
          cmocka_unit_test(loss_does_not_feed_on_itself),
          cmocka_unit_test(reordering_and_duplicates_cost_next_to_no_resending),
          cmocka_unit_test(reordering_costs_little_resending_when_callbacks_are_late_too),
          cmocka_unit_test(heavy_loss_both_ways_is_repaired),
          cmocka_unit_test(an_outage_shorter_than_the_latency_is_repaired),
          cmocka_unit_test(redundancy_sends_each_block_so_often),
          cmocka_unit_test(one_loss_seen_by_a_whole_group_causes_one_resend),
          cmocka_unit_test(each_listener_of_a_group_gets_its_repairs_and_its_sync))
