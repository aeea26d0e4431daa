/* What sources cost a sink in memory, and that they leave none behind. */
#include "support/meters.h"

#include <malloc.h>

enum { RATE_HZ = 1000, HOURS = 24, VISITS_AN_HOUR = 90, VISITORS = 3 };

static double heap_bytes(void)
{
    const struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

static void forget_events(struct event_log *log)
{
    while (log->count > 0) free(log->entries[--log->count].event);
}

static struct mic *visitor(struct host *host, struct speaker *speaker, int32_t id)
{
    struct world *world = host->world;
    const int rate_hz = (int)world_random(world, 1000, 1005);
    struct mic *mic = mic_create(
        host, id, pcm_format(1 + id % 4, rate_hz, 64 << id % 3, (enum pcm_encoding)(id % 4)),
        constant_signal(0.1));
    mic->settings.fec_percent = id % 2 * 30;
    mic->settings.adapt = id % 3 == 0;
    source_configure(mic->source, &mic->settings);
    mic_add(mic, speaker);
    source_start(mic->source, 0, NULL);
    source_send_cue(mic->source, 0, 0, &(struct typed_data){DATA_TEXT, 2, (const uint8_t *)"hi"});
    return mic;
}

TEST(memory_stays_flat_over_a_day_of_coming_and_going)
{
    struct world *world =
        world_create(1, (struct conditions){.delay_ms = 5, .jitter_ms = 3, .loss = 0.03});
    struct host *sender =
        host_create(world, (struct host_plan){.rate_hz = RATE_HZ, .card_ppm = 100});
    struct speaker *speaker = speaker_create(
        host_create(world, (struct host_plan){.rate_hz = RATE_HZ}), 1, 2, with_latency(200));
    speaker->is_recording = false;

    double bytes[HOURS];
    int heard = 0;
    for (int hour = 0, id = 0; hour < HOURS; hour++) {
        for (int visit = 0; visit < VISITS_AN_HOUR / VISITORS; visit++) {
            struct mic *mics[VISITORS];
            for (int i = 0; i < VISITORS; i++) mics[i] = visitor(sender, speaker, id++);
            world_run(world, 5);
            source_stop(mics[0]->source, 0); /* the others just vanish */
            source_start(mics[1]->source, 0, NULL);
            world_run(world, 5);
            for (int i = 0; i < VISITORS; i++) mic_destroy(mics[i]);
            world_run(world, 3600.0 * VISITORS / VISITS_AN_HOUR - 10);
            heard += count_events(&speaker->log, EVENT_REMOVE);
            forget_events(&speaker->log);
        }
        bytes[hour] = heap_bytes();
    }
    assert_int_equal(heard, HOURS * VISITS_AN_HOUR);

    /* Up to three resampling filters may be left in the cache. */
    for (int hour = 2; hour < HOURS; hour++) assert_near(bytes[hour], bytes[1], 128 << 10);
    world_destroy(world);
}

/* What is freed with the sink. */
static double sink_bytes(int sources)
{
    struct world *world = world_create(1, (struct conditions){.delay_ms = 1});
    struct host *sender = host_create(world, (struct host_plan){0});
    struct speaker *speaker =
        speaker_create(host_create(world, (struct host_plan){0}), 1, 2, with_latency(25));
    speaker->is_recording = false;
    for (int id = 0; id < sources; id++) {
        struct mic *mic =
            mic_create(sender, id, pcm_format(2, 48000, 64, PCM_FLOAT32), constant_signal(0.01));
        mic_add(mic, speaker);
        source_start(mic->source, 0, NULL);
    }
    world_run(world, 1);
    assert_int_equal(count_events(&speaker->log, EVENT_LATENCY), sources);
    const double before = heap_bytes();
    speaker_destroy(speaker);
    const double bytes = before - heap_bytes();
    world_destroy(world);
    return bytes;
}

TEST(each_stereo_source_costs_a_sink_the_same_and_little)
{
    const double none = sink_bytes(0), each_of_6 = (sink_bytes(6) - none) / 6,
                 each_of_64 = (sink_bytes(64) - none) / 64;
    print_message("KiB for each of 6 sources: %.0f; of 64: %.0f\n", each_of_6 / 1024,
                  each_of_64 / 1024);
    assert_between(each_of_6, 25 * 48 * 2 * 4, 256 << 10);
    assert_between(each_of_64, 25 * 48 * 2 * 4, 1.02 * each_of_6);
}

RUN_TESTS(cmocka_unit_test(each_stereo_source_costs_a_sink_the_same_and_little),
          cmocka_unit_test(memory_stays_flat_over_a_day_of_coming_and_going))
