/* Whatever has been done to them, in whatever weather, a source and a sink can play again. */
#include "support/churn.h"
#include "support/meters.h"

static void upset(struct duo duo)
{
    struct world *world = duo.world;
    struct host *host = world->hosts[(int)world_random(world, 0, 2)];
    const double seconds = pow(10, world_random(world, -2.5, -0.3));
    switch ((int)world_random(world, 0, 120)) {
    case 0: host_xrun(host, seconds); break;
    case 1: host_stall_audio(host, seconds); break;
    case 2: host_stall_network(host, seconds); break;
    case 3:
        host_set_card(host, seconds < 0.03 ? 44100 : 48000, 32 << (int)world_random(world, 0, 4));
        break;
    case 4: host->is_dsp_off = true; break;
    case 5: duo.out->conditions.delay_ms = 100 * seconds; break;
    case 6: duo.out->conditions.stalled_until = world->now + seconds; break;
    default: host->is_dsp_off &= seconds < 0.2;
    }
}

TEST(after_chaos_a_stream_is_clean)
{
    for (uint64_t seed = 0; seed < 24; seed++) {
        check_case("seed %d", (int)seed);
        struct duo duo = duo_create((struct duo_plan){
            .seed = seed,
            .network = {.delay_ms = 2, .jitter_ms = 3, .loss = 0.05, .duplicates = 0.02},
            .format = pcm_format(CHURN_CHANNELS, 48000, 64, PCM_FLOAT32),
            .signal = tone_signal(TONE_HZ, TONE_LEVEL)});
        for (uint64_t random = seed; duo.world->now < 3;) {
            churn_source(duo.source, speaker_endpoint(duo.speaker), &random);
            churn_sink(duo.sink, mic_endpoint(duo.mic), &random);
            upset(duo);
            world_run(duo.world, world_random(duo.world, 0, 0.02));
        }
        duo.sender->is_dsp_off = duo.receiver->is_dsp_off = false;
        duo.out->conditions.loss = 0;
        world_run_until(duo.world, 3.6);
        calm_source(duo.source, speaker_endpoint(duo.speaker));
        calm_sink(duo.sink, mic_endpoint(duo.mic), 25);
        world_run_until(duo.world, 4.6);
        assert_between(peak(duo.speaker, 0, 0, 4.6), 0, 8 * TONE_LEVEL);
        assert_between(damaged_ms(duo.speaker, 4.1, 4.6), 0, 0);
        const struct event_log *log = &duo.speaker->log;
        assert_between(count_events(log, EVENT_START) - count_events(log, EVENT_STOP), 1, 1);
        assert_int_equal(
            duo.sender->demux.malformed_packets + duo.receiver->demux.malformed_packets, 0);
        world_destroy(duo.world);
    }
}

RUN_TESTS(cmocka_unit_test(after_chaos_a_stream_is_clean))
