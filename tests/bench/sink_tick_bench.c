/* A sink's dearest tick when all its sources are upset at once, beside that of steady play.
 *
 * The world is simulated, but the sink's ticks are called from here and timed. Each tick counts at
 * its best of several equal runs, which leaves out the times when the system did something else. */
#include "stopwatch.h"
#include "support/meters.h"

#include <stdio.h>

enum { RATE_HZ = 48000, TICK_FRAMES = 64, UPSET_TICK = 450, TICKS = 750, ROUNDS = 5, CHANNELS = 2 };
enum { STEADY_TICKS = 100 }; /* that are judged before the upset */

enum upset { SHORT_XRUN, LONG_XRUN, LATENCY_MESSAGE, LOST_PACKET, BLACKOUT, UPSET_COUNT };

static void run_once(struct format format, int streams, enum upset upset, double best[TICKS])
{
    static const int upset_ticks[UPSET_COUNT] = {
        [SHORT_XRUN] = 4, [LONG_XRUN] = 150, [LOST_PACKET] = 1, [BLACKOUT] = 30};
    static float output[CHANNELS * TICK_FRAMES];
    struct world *world = world_create(1, (struct conditions){.delay_ms = 1});
    struct host *sender = host_create(world, (struct host_plan){0});
    struct host *receiver = host_create(world, (struct host_plan){0});
    struct sink_settings settings = with_latency(30);
    settings.resend = false;
    struct speaker *speaker = speaker_create(receiver, 1, CHANNELS, settings);
    receiver->is_dsp_off = true;
    for (int id = 0; id < streams; id++) {
        struct mic *mic = mic_create(sender, id, format, noise_signal());
        mic_add(mic, speaker);
        source_start(mic->source, 0, NULL);
    }
    const int block_ticks = (format.block_frames + TICK_FRAMES - 1) / TICK_FRAMES;
    const int length = upset == LOST_PACKET ? block_ticks : upset_ticks[upset];
    for (int tick = 0; tick < TICKS; tick++) {
        const bool is_upset = tick >= UPSET_TICK && tick < UPSET_TICK + length;
        route_between(sender, receiver)->conditions.is_down = is_upset && upset >= LOST_PACKET;
        settings.latency_ms = 50;
        if (tick == UPSET_TICK && upset == LATENCY_MESSAGE)
            sink_configure(speaker->sink, &settings);
        world_run(world, (double)TICK_FRAMES / RATE_HZ);
        const double now = host_now(receiver).seconds, start = stopwatch_seconds();
        if (!is_upset || upset > LONG_XRUN)
            sink_render(speaker->sink, (struct planes){output, TICK_FRAMES}, CHANNELS, TICK_FRAMES,
                        now);
        best[tick] = lesser(best[tick], stopwatch_seconds() - start);
        for (struct event *event; (event = sink_take_event(speaker->sink, now));) free(event);
    }
    world_destroy(world);
}

static double worst_percent(const double *seconds, int ticks)
{
    double worst = 0;
    for (int tick = 0; tick < ticks; tick++) worst = greater(worst, seconds[tick]);
    return 100 * worst * RATE_HZ / TICK_FRAMES;
}

static void print_row(struct format format, int streams)
{
    printf("%-6s %7d", codec_name(format.codec), streams);
    for (enum upset upset = 0; upset < UPSET_COUNT; upset++) {
        double best[TICKS];
        for (int tick = 0; tick < TICKS; tick++) best[tick] = INFINITY;
        for (int round = 0; round < ROUNDS; round++) run_once(format, streams, upset, best);
        if (upset == 0)
            printf(" %11.0f", worst_percent(best + UPSET_TICK - STEADY_TICKS, STEADY_TICKS));
        printf(" %11.0f", worst_percent(best + UPSET_TICK, TICKS - UPSET_TICK));
    }
    printf("\n");
}

int main(void)
{
    printf(
        "The dearest tick with stereo sources, in %% of its period\n"
        "codec  sources      steady   5 ms xrun 200 ms xrun     latency  lost block  40 ms lost\n");
    struct format opus = opus_format(CHANNELS, 480);
    opus.tuning.complexity = 0;
    for (int streams = 1; streams <= 32; streams *= 32) {
        print_row(pcm_format(CHANNELS, RATE_HZ, TICK_FRAMES, PCM_INT24), streams);
        print_row(opus, streams);
    }
    return 0;
}
