/* Gaps in a PCM stream that nothing repairs, held against the same run without them. */
#include "support/meters.h"

static const double SECONDS = 3;

/* Partials that each swell and fade at their own pace, so that the past does not tell the rest. */
static float shimmer(const struct signal *signal, int channel, int64_t frame, double seconds)
{
    (void)frame;
    double sum = 0;
    for (int i = 1; i <= 12; i++)
        sum += sin(2 * PI * (97 + 31 * channel) * pow(i, 1.3) * seconds +
                   2 * sin(2 * PI * (7 + 3.1 * i) * seconds)) /
               i;
    return (float)(signal->level * sum);
}

struct scene {
    int rate_hz, block_frames;
    double latency_ms;
    uint32_t lost; /* a bit for each block of a group of GROUP_BLOCKS */
};

enum { GROUP_BLOCKS = 32 };

static bool is_lost(const struct scene *scene, int64_t seq)
{
    return seq >= GROUP_BLOCKS && (scene->lost >> seq % GROUP_BLOCKS & 1);
}

static bool lose_blocks(void *context, const struct sending *sending)
{
    const struct message *message = sending->message;
    return !message || message->kind != MESSAGE_DATA ||
           !is_lost(context, message->data.fragment.seq);
}

static struct duo play(struct scene scene)
{
    const struct duo duo = duo_create((struct duo_plan){
        .sender.rate_hz = scene.rate_hz,
        .receiver.rate_hz = scene.rate_hz,
        .format = pcm_format(2, scene.rate_hz, scene.block_frames, PCM_INT24),
        .signal = {shimmer, .level = 0.2},
        .latency_ms = scene.latency_ms,
        .is_exact = true,
    });
    duo.speaker->settings.resend = false;
    sink_configure(duo.sink, &duo.speaker->settings);
    duo.world->network.hook = lose_blocks;
    duo.world->network.context = &scene;
    world_run(duo.world, SECONDS);
    duo.world->network.hook = NULL;
    return duo;
}

struct damage {
    double share;  /* of the frames, that differ */
    double gap_db; /* the sound of those frames over their error */
};

static struct damage damage_of(struct scene scene)
{
    const struct duo holed = play(scene);
    scene.lost = 0;
    const struct duo whole = play(scene);
    double sound = 0, error = 0, changed = 0;
    for (int64_t frame = 0; frame < whole.speaker->frames; frame++) {
        const double right = sample_at(whole.speaker, 1, frame);
        const double heard = sample_at(holed.speaker, 1, frame);
        if (heard == right) continue;
        sound += right * right;
        error += (heard - right) * (heard - right);
        changed++;
    }
    const struct damage damage = {changed / (double)whole.speaker->frames,
                                  10 * log10(sound / error)};
    world_destroy(holed.world);
    world_destroy(whole.world);
    return damage;
}

static double lost_share(struct scene scene)
{
    int blocks = 0;
    for (int i = 0; i < GROUP_BLOCKS; i++) blocks += is_lost(&scene, GROUP_BLOCKS + i);
    return (double)blocks / GROUP_BLOCKS;
}

TEST(a_gap_whose_end_has_come_is_mended_and_nothing_else_changes)
{
    static const struct {
        struct scene scene;
        double least_db; /* more than extrapolation reaches */
    } cases[] = {
        {{48000, 64, 25, 0x1}, 18},  {{48000, 64, 25, 0x7}, 11}, {{48000, 64, 25, 0x15}, 9},
        {{44100, 256, 40, 0x1}, 10}, {{96000, 64, 25, 0x3}, 12}, {{48000, 16, 25, 0x1}, 30},
        {{48000, 64, 4, 0x1}, 12},   {{16000, 50, 40, 0x1}, 12},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        check_case("case %d", i);
        const struct damage damage = damage_of(cases[i].scene);
        assert_between(damage.share / lost_share(cases[i].scene), 0.8, 1);
        assert_between(damage.gap_db, cases[i].least_db, 100);
    }
}

TEST(a_gap_longer_than_the_latency_is_ended_from_both_sides)
{
    const struct scene scene = {48000, 64, 5, 0x3f};
    const struct damage damage = damage_of(scene);
    assert_between(damage.share / lost_share(scene), 0.8, 1);
    assert_between(damage.gap_db, 4, 100);
}

RUN_TESTS(cmocka_unit_test(a_gap_whose_end_has_come_is_mended_and_nothing_else_changes),
          cmocka_unit_test(a_gap_longer_than_the_latency_is_ended_from_both_sides))
