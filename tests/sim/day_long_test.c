/* Long runs, and counters that wrap. */
#include "stream/source/control/source_state.h"
#include "support/meters.h"

/* The probe's hands need no more than the lowest rate. */
TEST(latency_stays_flat_for_a_day)
{
    const struct host_plan fast = {.rate_hz = 1000,
                                   .tick_frames = 32,
                                   .period_frames = 32,
                                   .card_ppm = 100,
                                   .clock_ppm = -40,
                                   .jitter_ms = 0.3};
    struct host_plan slow = fast;
    slow.card_ppm = -100;
    slow.clock_ppm = 40;
    struct duo duo =
        duo_create((struct duo_plan){.network = {.delay_ms = 2, .jitter_ms = 1, .loss = 0.001},
                                     .sender = fast,
                                     .receiver = slow,
                                     .format = pcm_format(3, 1000, 32, PCM_FLOAT32),
                                     .latency_ms = 50});
    duo.speaker->is_recording = false;
    double first = 0;
    for (int minutes = 10; minutes <= 24 * 60; minutes += 10) {
        check_case("after %d minutes", minutes);
        world_run_until(duo.world, 60 * minutes - 1);
        duo.speaker->is_recording = true;
        world_run(duo.world, 1);
        duo.speaker->is_recording = false;
        const double latency = latency_ms(duo.speaker, duo.world->now - 0.5);
        if (minutes == 10) first = latency;
        assert_near(latency, first, 0.1);
    }
    assert_string_equal(event_story(&duo.speaker->log), "add format start state2 latency state1");
    assert_int_equal(count_events(&duo.speaker->log, EVENT_BLOCK_DROPPED), 0);
    world_destroy(duo.world);
}

static bool note_highest_seq(void *highest, const struct sending *sending)
{
    if (sending->message->kind == MESSAGE_DATA)
        *(int32_t *)highest = max_int(*(int32_t *)highest, sending->message->data.fragment.seq);
    return true;
}

/* A month is too long to wait, so the stream is aged by hand before anyone listens. */
TEST(a_source_hands_over_to_a_new_stream_before_its_seq_wraps)
{
    struct duo duo = duo_create((struct duo_plan){.network = {.delay_ms = 2, .jitter_ms = 1}});
    source_set_sink_active(duo.source, speaker_endpoint(duo.speaker), false);
    world_run(duo.world, 0.5);
    const int32_t blocks = INT32_MAX - (1 << 20) - 1500;
    struct send_stream *stream = duo.source->sender.segmenter.current;
    stream->next_seq += blocks;
    stream->first_frame -= (int64_t)blocks * 64;
    stream->description.origin -= blocks * (64 / 48000.0);

    int32_t highest = 0;
    duo.world->network.hook = note_highest_seq;
    duo.world->network.context = &highest;
    source_set_sink_active(duo.source, speaker_endpoint(duo.speaker), true);
    world_run_until(duo.world, 4);
    assert_between(highest, blocks, INT32_MAX - 1000);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_START), 2);
    assert_between(damaged_ms(duo.speaker, 0.6, 4), 0, 0);
    assert_near(latency_ms(duo.speaker, 4), latency_ms(duo.speaker, 1.5), 0.1);
    world_destroy(duo.world);
}

TEST(clocks_that_have_run_for_years_are_as_good)
{
    struct duo duo = duo_create((struct duo_plan){.network = {.delay_ms = 2, .jitter_ms = 0.2},
                                                  .sender.clock_offset = 3e8,
                                                  .receiver.clock_offset = 2e9,
                                                  .sync = SYNC_MEASURED});
    world_run(duo.world, 10);
    assert_between(damaged_ms(duo.speaker, 0.1, 10), 0, 0);
    assert_near(latency_ms(duo.speaker, 10), 25, 0.05);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(latency_stays_flat_for_a_day),
          cmocka_unit_test(a_source_hands_over_to_a_new_stream_before_its_seq_wraps),
          cmocka_unit_test(clocks_that_have_run_for_years_are_as_good))
