/* A sink asks a source to send, or to stop. */
#include "support/meters.h"

static const struct typed_data HELLO = {DATA_TEXT, 5, (const uint8_t *)"hello"};

/* The source does not know the sink. */
static struct duo strangers(uint64_t seed, double loss)
{
    struct duo duo = duo_create((struct duo_plan){
        .seed = seed,
        .network = {.delay_ms = 5, .jitter_ms = 3, .loss = loss, .duplicates = loss},
        .latency_ms = 150});
    mic_destroy(duo.mic);
    duo.mic = mic_create(duo.sender, 1, pcm_format(1, 48000, 64, PCM_FLOAT32), probe_signal());
    duo.source = duo.mic->source;
    source_start(duo.source, 0, NULL);
    world_run(duo.world, 0.1);
    return duo;
}

static void invite(struct duo duo, double seconds)
{
    assert_null(sink_invite(duo.sink, mic_endpoint(duo.mic), &HELLO));
    world_run(duo.world, seconds);
}

static void uninvite(struct duo duo, double seconds)
{
    assert_null(sink_uninvite(duo.sink, mic_endpoint(duo.mic)));
    world_run(duo.world, seconds);
}

static void expect_sound(struct duo duo, bool sounds)
{
    assert_near(peak(duo.speaker, 0, duo.world->now - 0.02, duo.world->now),
                sounds ? TONE_LEVEL : 0, 0.01);
}

TEST(an_invitation_is_heard_once_however_packets_are_lost_or_doubled)
{
    for (int seed = 0; seed < 12; seed++) {
        check_case("seed %d", seed);
        struct duo duo = strangers((uint64_t)seed, seed ? 0.15 : 0);
        for (int round = 0; round < 2; round++) {
            invite(duo, 1.1);
            expect_sound(duo, true);
            uninvite(duo, 1.1);
            expect_sound(duo, false);
        }
        assert_string_equal(event_story(&duo.mic->log), "add invite uninvite invite uninvite");
        const struct event *invitation = nth_event(&duo.mic->log, EVENT_INVITE, 0)->event;
        assert_true(endpoint_equal(&invitation->endpoint, speaker_endpoint(duo.speaker)));
        assert_int_equal(invitation->content.size, HELLO.size);
        assert_memory_equal(invitation->content.bytes, HELLO.bytes, HELLO.size);
        assert_null(strstr(event_story(&duo.speaker->log), "invite"));
        world_destroy(duo.world);
    }
}

TEST(a_stopped_source_declines_but_lists_the_sink)
{
    struct duo duo = strangers(1, 0);
    source_stop(duo.source, 0);
    invite(duo, 1.5);
    assert_string_equal(event_story(&duo.mic->log), "add");
    assert_string_equal(event_story(&duo.speaker->log), "invite_decline");
    source_start(duo.source, 0, NULL);
    world_run(duo.world, 0.3);
    expect_sound(duo, false);
    world_destroy(duo.world);
}

TEST(the_patch_may_answer_for_itself)
{
    struct duo duo = strangers(1, 0);
    const struct endpoint sink = *speaker_endpoint(duo.speaker);
    duo.mic->settings.auto_invite = false;
    source_configure(duo.source, &duo.mic->settings);
    assert_non_null(source_answer_invite(duo.source, &sink, true));
    for (int accept = 0; accept < 2; accept++) {
        invite(duo, 0.4);
        expect_sound(duo, false);
        assert_non_null(source_answer_uninvite(duo.source, &sink, true));
        assert_null(source_answer_invite(duo.source, &sink, accept));
        assert_non_null(source_answer_invite(duo.source, &sink, accept));
        world_run(duo.world, 0.3);
        expect_sound(duo, accept);
    }
    uninvite(duo, 0.4);
    assert_null(source_answer_uninvite(duo.source, &sink, true));
    world_run(duo.world, 1);
    expect_sound(duo, false);
    assert_string_equal(event_story(&duo.mic->log), "add invite invite uninvite");
    assert_string_equal(event_story(&duo.speaker->log),
                        "invite_decline add format start state2 latency state1 state0 stop");
    world_destroy(duo.world);
}

TEST(unanswered_requests_time_out_after_a_second)
{
    struct duo duo = strangers(1, 0);
    duo.back->conditions.is_down = true;
    invite(duo, 3);
    assert_string_equal(event_story(&duo.speaker->log), "invite_timeout");
    assert_near(nth_event(&duo.speaker->log, EVENT_INVITE_TIMEOUT, 0)->seconds, 1.1, 0.01);
    assert_between(route_packets(duo.back), 2, 12);

    mic_add(duo.mic, duo.speaker);
    world_run(duo.world, 0.5);
    expect_sound(duo, true);
    assert_null(sink_uninvite(duo.sink, NULL));
    world_run(duo.world, 1.5);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_UNINVITE_TIMEOUT), 1);
    expect_sound(duo, false);
    assert_between(largest_click(duo.speaker, 0, 3.5, 5), 0, NO_CLICK);

    duo.back->conditions.is_down = false;
    invite(duo, 0.5);
    expect_sound(duo, true);
    world_destroy(duo.world);
}

TEST(the_last_word_counts)
{
    for (int seed = 0; seed < 16; seed++) {
        check_case("seed %d", seed);
        struct duo duo = strangers((uint64_t)seed, 0);
        duo.back->conditions.keeps_order = true;
        for (int i = 0; i < 6 + seed % 2; i++)
            (i % 2 ? uninvite : invite)(duo, world_random(duo.world, 0, 0.02));
        world_run(duo.world, 0.5);
        expect_sound(duo, seed % 2);
        world_destroy(duo.world);
    }
}

TEST(a_sink_that_rebooted_may_invite_again)
{
    struct duo duo = strangers(1, 0);
    invite(duo, 0.5);
    speaker_destroy(duo.speaker);
    host_move(duo.receiver);
    duo.speaker = speaker_create(duo.receiver, 2, 1, with_latency(25));
    duo.sink = duo.speaker->sink;
    invite(duo, 0.2);
    expect_sound(duo, true);
    assert_string_equal(event_story(&duo.mic->log), "add invite add invite");
    world_destroy(duo.world);
}

TEST(one_of_a_group_can_only_stop_listening)
{
    struct duo duo = strangers(1, 0);
    struct speaker *other = speaker_create(duo.receiver, 9, 1, with_latency(25));
    source_add_sink(duo.source, &(struct endpoint){duo.receiver->address, ANY_ID}, true);
    world_run(duo.world, 0.5);
    expect_sound(duo, true);
    uninvite(duo, 0.5);
    expect_sound(duo, false);
    assert_between(damaged_ms(other, 0.2, 1.1), 0, 0);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(an_invitation_is_heard_once_however_packets_are_lost_or_doubled),
          cmocka_unit_test(a_stopped_source_declines_but_lists_the_sink),
          cmocka_unit_test(the_patch_may_answer_for_itself),
          cmocka_unit_test(unanswered_requests_time_out_after_a_second),
          cmocka_unit_test(the_last_word_counts),
          cmocka_unit_test(a_sink_that_rebooted_may_invite_again),
          cmocka_unit_test(one_of_a_group_can_only_stop_listening))
