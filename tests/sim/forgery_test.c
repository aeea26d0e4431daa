/* Packets in another's name, and floods. */
#include "support/meters.h"

static struct duo noisy_duo(void)
{
    return duo_create((struct duo_plan){.signal = noise_signal(), .is_exact = true});
}

TEST(forged_invitations_draw_one_short_stream)
{
    const struct duo duo = noisy_duo();
    struct host *victim = host_create(duo.world, (struct host_plan){0});
    const struct route *to_victim = route_between(duo.sender, victim);
    for (int i = 0; i < 400; i++) {
        const double now = host_now(duo.sender).seconds;
        network_send_message(
            victim, mic_endpoint(duo.mic),
            (struct message){MESSAGE_INVITE, .from_id = i % 50, .invitation.token = i});
        network_send_message(
            victim, mic_endpoint(duo.mic),
            (struct message){MESSAGE_SINK_PONG, .from_id = i % 50, .ping.sent = now});
        world_run(duo.world, 0.025);
    }
    assert_between(to_victim->sent[MESSAGE_DATA], 1, 750);
    world_run(duo.world, 2);
    const long packets = route_packets(to_victim);
    world_run(duo.world, 20);
    assert_int_equal(route_packets(to_victim), packets);
    struct endpoint sinks[MAX_FAR_ENDS];
    assert_int_equal(source_list_sinks(duo.source, sinks), 1);
    assert_int_equal(count_events(&duo.mic->log, EVENT_PROBLEM), 1);
    assert_between(wrong_noise_samples(duo.speaker, 0.2, 32), 0, 0);

    /* A real sink at that address still gets in. */
    struct speaker *real = speaker_create(victim, 99, 3, duo.speaker->settings);
    sink_invite(real->sink, mic_endpoint(duo.mic), NULL);
    world_run(duo.world, 3);
    assert_between(wrong_noise_samples(real, 32.3, 35), 0, 0);
    world_destroy(duo.world);
}

TEST(a_sink_that_has_proved_itself_may_ask_for_all_that_it_was_sent)
{
    const struct duo duo =
        duo_create((struct duo_plan){.network.delay_ms = 5,
                                     .format = pcm_format(1, 48000, 2048, PCM_FLOAT32),
                                     .signal = noise_signal()});
    struct host *suspect = host_create(duo.world, (struct host_plan){0});
    network_send_message(suspect, mic_endpoint(duo.mic),
                         (struct message){MESSAGE_INVITE, .from_id = 5});
    world_run(duo.world, 1.5);
    source_stop(duo.source, 0);
    world_run(duo.world, 0.5);

    /* The cue falls within its trial, and the first block, which is lost, after that. */
    struct speaker *real = speaker_create(suspect, 6, 1, with_latency(100));
    sink_invite(real->sink, mic_endpoint(duo.mic), NULL);
    source_start(duo.source, 0, NULL);
    source_send_cue(duo.source, 480, 0,
                    &(struct typed_data){.size = 1, .bytes = (const uint8_t[1]){0}});
    world_run(duo.world, 0.02);
    source_stop(duo.source, 4000 - 960);
    struct conditions *way = &route_between(duo.sender, suspect)->conditions;
    world_run(duo.world, 0.02);
    way->loss = 1;
    world_run(duo.world, 0.01);
    way->loss = 0;
    world_run(duo.world, 0.5);
    assert_near(find_sound(real, 0, 0.05, 2, 2.5).frames, 4000, 70);
    world_destroy(duo.world);
}

TEST(forged_requests_draw_few_answers)
{
    const struct duo duo = noisy_duo();
    struct host *victim = host_create(duo.world, (struct host_plan){0});
    for (int i = 0; i < 2000; i++) {
        network_send_message(victim, mic_endpoint(duo.mic),
                             (struct message){MESSAGE_REQUEST, .from_id = 2});
        network_send_message(duo.receiver, mic_endpoint(duo.mic),
                             (struct message){MESSAGE_REQUEST, .from_id = 2});
        world_run(duo.world, 0.0005);
    }
    assert_int_equal(route_packets(route_between(duo.sender, victim)), 0);
    assert_between(duo.out->sent[MESSAGE_FORMAT], 1, 100);
    world_destroy(duo.world);
}

TEST(a_flood_of_sources_and_huge_formats_leaves_the_playing_one_alone)
{
    const struct duo duo = noisy_duo();
    struct host *flooder = host_create(duo.world, (struct host_plan){0});
    world_run(duo.world, 0.3);
    uint64_t random = 1;
    for (int i = 0; i < 3000; i++) {
        const struct format format =
            i % 3 ? pcm_format(1, 1000 + random_int31(&random) % 383000, 64, PCM_INT16)
                  : pcm_format(i % 2 ? 256 : 1000, 48000, 1024, PCM_FLOAT32);
        network_send_message(
            flooder, speaker_endpoint(duo.speaker),
            (struct message){MESSAGE_FORMAT, .from_id = i, .salt = i, .format.format = format});
        if (i == 2000) source_start(duo.source, 0, NULL);
        world_run(duo.world, 0.0005);
    }
    assert_between(wrong_noise_samples(duo.speaker, 0.2, 1.3), 0, 0);
    assert_between(wrong_noise_samples(duo.speaker, 1.35, 1.8), 0, 0);
    assert_between(count_events(&duo.speaker->log, EVENT_PROBLEM), 2, 4);
    world_destroy(duo.world);
}

TEST(being_uninvited_earns_a_forged_address_no_new_trial)
{
    const struct duo duo = noisy_duo();
    struct host *victim = host_create(duo.world, (struct host_plan){0});
    for (int i = 0; i < 20; i++) {
        const enum message_kind kind = i % 2 ? MESSAGE_UNINVITE : MESSAGE_INVITE;
        network_send_message(victim, mic_endpoint(duo.mic),
                             (struct message){kind, .from_id = 5, .invitation.token = i + 1});
        world_run(duo.world, i % 2 ? 0.1 : 0.7);
    }
    assert_between(route_between(duo.sender, victim)->sent[MESSAGE_DATA], 1, 750);
    world_destroy(duo.world);
}

/* In the name of a new host, which it returns. */
static struct host *forge_format(struct duo duo, double origin)
{
    struct host *host = host_create(duo.world, (struct host_plan){0});
    const struct format_message format = {.format = pcm_format(1, 48000, 8192, PCM_INT16),
                                          .is_timed = true,
                                          .clock = {.timeline = 1, .card.slope = 1},
                                          .origin = origin};
    network_send_message(host, speaker_endpoint(duo.speaker),
                         (struct message){MESSAGE_FORMAT, .format = format});
    return host;
}

TEST(one_forged_fragment_draws_few_requests)
{
    const struct duo duo = noisy_duo();
    struct host *victim = forge_format(duo, 0);
    const struct fragment fragment = {
        .total_bytes = 4 * 16000, .count = 16000, .size = 4, .bytes = (const uint8_t[4]){0}};
    network_send_message(victim, speaker_endpoint(duo.speaker),
                         (struct message){MESSAGE_CUE, .cue.fragment = fragment});
    world_run(duo.world, 5);
    const struct route *to_victim = route_between(duo.receiver, victim);
    assert_between(to_victim->sent[MESSAGE_RESEND], 1, 20);
    assert_between(to_victim->sent_bytes, 0, 10000);
    world_destroy(duo.world);
}

TEST(a_stream_that_is_due_in_a_year_is_forgotten)
{
    const struct duo duo = duo_create((struct duo_plan){.is_stopped = true});
    duo.speaker->is_recording = false;
    forge_format(duo, 3e7);
    world_run(duo.world, 65);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_ADD), 1);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_REMOVE), 1);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(forged_invitations_draw_one_short_stream),
          cmocka_unit_test(a_sink_that_has_proved_itself_may_ask_for_all_that_it_was_sent),
          cmocka_unit_test(forged_requests_draw_few_answers),
          cmocka_unit_test(a_flood_of_sources_and_huge_formats_leaves_the_playing_one_alone),
          cmocka_unit_test(being_uninvited_earns_a_forged_address_no_new_trial),
          cmocka_unit_test(one_forged_fragment_draws_few_requests),
          cmocka_unit_test(a_stream_that_is_due_in_a_year_is_forgotten))
