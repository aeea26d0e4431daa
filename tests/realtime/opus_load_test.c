/* However many Opus streams have to find their place anew, no tick decodes much.
 *
 * This program's own opus_multistream_decode_float() stands in front of libopus's, and counts. */
#define _GNU_SOURCE
#include "support/meters.h"

#include <dlfcn.h>
#include <opus_multistream.h>

enum { STREAMS = 32, CHANNELS = 2, BLOCK_FRAMES = 480 };

/* In frames of one channel. Warming up one voice takes 9600, and a block of every stream 30720. */
enum { MOST_IN_A_TICK = 15000 };

static const double LEVEL = 0.4;

static struct {
    const struct host *host;
    int channels;
    int64_t tick;
    long in_tick, most;
} decoded;

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int opus_multistream_decode_float(OpusMSDecoder *decoder, const unsigned char *bytes,
                                  opus_int32 size, float *samples, int room_frames, int uses_fec)
{
    typedef int decode(OpusMSDecoder *, const unsigned char *, opus_int32, float *, int, int);
    const int frames = ((decode *)dlsym(RTLD_NEXT, "opus_multistream_decode_float"))(
        decoder, bytes, size, samples, room_frames, uses_fec);
    if (!world_is_performing || !decoded.host) return frames;
    if (decoded.tick != decoded.host->frame) decoded.in_tick = 0;
    decoded.tick = decoded.host->frame;
    decoded.in_tick += frames * decoded.channels;
    decoded.most = max_int64(decoded.most, decoded.in_tick);
    return frames;
}

struct scene {
    struct world *world;
    struct speaker *speaker;
    int streams, channels;
};

/* Each stream has outlets of its own, and has played for a second. */
static struct scene open_scene(int streams, int channels, int block_frames, double latency_ms)
{
    struct world *world = world_create(1, (struct conditions){.delay_ms = 1});
    struct host *sender = host_create(world, (struct host_plan){0});
    struct host *receiver = host_create(world, (struct host_plan){0});
    struct speaker *speaker =
        speaker_create(receiver, 1, streams * channels, with_latency(latency_ms));
    struct format format = opus_format(channels, block_frames);
    format.tuning.complexity = 0;
    for (int id = 0; id < streams; id++) {
        struct mic *mic = mic_create(sender, id, format, tone_signal(TONE_HZ, LEVEL));
        sink_set_route(speaker->sink, mic_endpoint(mic), id * channels);
        mic_add(mic, speaker);
        source_start(mic->source, 0, NULL);
    }
    world_run(world, 1);
    decoded.host = receiver;
    decoded.channels = channels;
    decoded.most = decoded.in_tick = 0;
    return (struct scene){world, speaker, streams, channels};
}

static void close_scene(struct scene scene)
{
    decoded.host = NULL;
    world_destroy(scene.world);
}

static void set_latency(struct scene scene, double latency_ms)
{
    scene.speaker->settings.latency_ms = latency_ms;
    sink_configure(scene.speaker->sink, &scene.speaker->settings);
}

/* A decoder that was not warmed up is too quiet, or too loud, for several blocks. */
static void assert_all_sound_right(struct scene scene, double from, double to)
{
    for (int c = 0; c < scene.streams * scene.channels; c += scene.channels) {
        assert_between(damaged_ms_of(scene.speaker, c, tone_signal(TONE_HZ, LEVEL), from, to), 0,
                       0);
        assert_between(peak(scene.speaker, c, 1, to), 0, 1.15 * LEVEL);
    }
}

TEST(an_xrun_makes_no_tick_dear)
{
    static const double xruns_ms[] = {4, 12, 45, 300};
    for (int i = 0; i < COUNT_OF(xruns_ms); i++) {
        check_case("an xrun of %g ms", xruns_ms[i]);
        const struct scene scene = open_scene(STREAMS, CHANNELS, BLOCK_FRAMES, 30);
        host_xrun(scene.speaker->host, xruns_ms[i] / 1e3);
        world_run(scene.world, 1);
        assert_between(decoded.most, 1, MOST_IN_A_TICK);
        assert_all_sound_right(scene, 1.2 + xruns_ms[i] / 1e3, 2);
        for (int c = 0; c < STREAMS * CHANNELS; c += CHANNELS)
            assert_between(largest_click(scene.speaker, c, 1.003 + xruns_ms[i] / 1e3, 2), 0,
                           2 * NO_CLICK);
        close_scene(scene);
    }
}

/* The steps are whole periods of the tone, so that a cross-fade keeps its level. */
TEST(a_change_of_latency_makes_no_tick_dear_and_no_dip)
{
    static const int periods[] = {0, 40, -40};
    for (int i = 0; i < COUNT_OF(periods); i++) {
        check_case("by %d periods", periods[i]);
        const double first_ms = periods[i] < 0 ? 60 : 20;
        const struct scene scene = open_scene(STREAMS, CHANNELS, BLOCK_FRAMES, first_ms);
        set_latency(scene, first_ms + 1e3 * periods[i] / TONE_HZ + 1e-3);
        world_run(scene.world, 0.3);
        assert_between(decoded.most, 1, MOST_IN_A_TICK);
        assert_all_sound_right(scene, 0.9, 1.3);
        assert_int_equal(count_events(&scene.speaker->log, EVENT_LATENCY), 2 * STREAMS);
        assert_int_equal(count_events(&scene.speaker->log, EVENT_BLOCK_DROPPED), 0);
        close_scene(scene);
    }
}

TEST(a_change_that_overtakes_the_last_makes_no_dip)
{
    const struct scene scene = open_scene(STREAMS, CHANNELS, BLOCK_FRAMES, 20);
    for (int i = 1; i <= 3; i++) {
        set_latency(scene, 20 + 1e3 * 10 * i / TONE_HZ);
        world_run(scene.world, 0.021);
    }
    world_run(scene.world, 0.3);
    assert_between(decoded.most, 1, MOST_IN_A_TICK);
    assert_all_sound_right(scene, 0.9, 1.3);
    close_scene(scene);
}

TEST(a_block_that_all_lose_at_once_makes_no_tick_dear)
{
    const struct scene scene = open_scene(STREAMS, CHANNELS, BLOCK_FRAMES, 30);
    scene.speaker->settings.resend = false;
    sink_configure(scene.speaker->sink, &scene.speaker->settings);
    struct route *route = route_between(scene.world->hosts[0], scene.speaker->host);
    route->conditions.is_down = true;
    world_run(scene.world, 0.01);
    route->conditions.is_down = false;
    world_run(scene.world, 0.3);
    assert_int_equal(sum_events(&scene.speaker->log, EVENT_BLOCK_DROPPED), STREAMS);
    assert_between(decoded.most, 1, MOST_IN_A_TICK);
    assert_all_sound_right(scene, 1.15, 1.3);
    close_scene(scene);
}

TEST(the_widest_stream_catches_up_too)
{
    const struct scene scene = open_scene(1, 255, 120, 30);
    host_xrun(scene.speaker->host, 0.1);
    world_run(scene.world, 0.5);
    assert_between(decoded.most, 1, 3 * 255 * 120);
    assert_near(fit_tone(scene.speaker, 254, TONE_HZ, 1.4, 1.5).level, LEVEL, 0.1 * LEVEL);
    close_scene(scene);
}

RUN_TESTS(cmocka_unit_test(an_xrun_makes_no_tick_dear),
          cmocka_unit_test(a_change_of_latency_makes_no_tick_dear_and_no_dip),
          cmocka_unit_test(a_change_that_overtakes_the_last_makes_no_dip),
          cmocka_unit_test(a_block_that_all_lose_at_once_makes_no_tick_dear),
          cmocka_unit_test(the_widest_stream_catches_up_too))
