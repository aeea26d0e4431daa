/* Streams with gaps, held against the formula that made them. */
#include "base/numbers.h"
#include "dsp/conceal/workspace.h"
#include "dsp/concealer.h"
#include "dsp/ramp.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { RATE_HZ = 48000, MS = RATE_HZ / 1000, ROOM_FRAMES = 1 << 16, SETTLED = 4096 };

typedef void action(struct concealer *concealer, struct planes audio, int frames);

static float sent[ROOM_FRAMES], heard[ROOM_FRAMES];
static struct conceal_workspace workspace;

/* `sent` goes through the last channel, to `heard`. The others are silent, and must stay so. */
struct stream {
    struct concealer *concealer;
    int channels, block_frames, at;
};

static struct stream open_stream(int channels, int rate_hz, int block_frames, bool predicts)
{
    struct concealer *concealer = concealer_create(channels, rate_hz, predicts);
    assert_non_null(concealer);
    return (struct stream){concealer, channels, block_frames, 0};
}

static void run(struct stream *stream, action *act, int frames)
{
    for (const int end = stream->at + frames; stream->at < end;) {
        const size_t count = (size_t)min_int(stream->block_frames, end - stream->at);
        const struct planes audio = {calloc((size_t)stream->channels * count, sizeof(float)),
                                     count};
        float *last = planes_channel(audio, stream->channels - 1);
        for (size_t i = 0; i < count; i++)
            last[i] = act == concealer_pass ? sent[(size_t)stream->at + i] : NAN;
        act(stream->concealer, audio, (int)count);
        memcpy(heard + stream->at, last, count * sizeof(float));
        const bool leaks = stream->channels > 1 && last[-1] != 0;
        free(audio.samples);
        assert_false(leaks);
        stream->at += (int)count;
    }
}

/* As much as a tick of 64 frames has. */
static void refill(void)
{
    conceal_workspace_refill(&workspace, 1, 64.0 / RATE_HZ);
}

/* Shows it what follows a gap that is about to begin. Returns whether it wanted any of that. */
static bool show_end(const struct stream *stream, int gap_frames, int after_frames)
{
    concealer_attach(stream->concealer, &workspace);
    after_frames = min_int(after_frames, concealer_frames_wanted(stream->concealer, gap_frames));
    const struct planes after = conceal_workspace_after(&workspace, stream->channels);
    planes_clear(after, stream->channels, after_frames);
    memcpy(planes_channel(after, stream->channels - 1), sent + stream->at + gap_frames,
           (size_t)after_frames * sizeof(float));
    concealer_interpolate(stream->concealer, gap_frames, after, after_frames);
    return after_frames > 0;
}

static void one_gap(struct stream stream, action *act, int before, int gap, int after)
{
    run(&stream, concealer_pass, before);
    run(&stream, act, gap);
    run(&stream, concealer_pass, after);
    concealer_destroy(stream.concealer);
}

static void one_interpolated_gap(struct stream stream, int before, int gap, int after)
{
    run(&stream, concealer_pass, before);
    refill();
    assert_true(show_end(&stream, gap, after));
    one_gap(stream, concealer_fill, 0, gap, after);
}

/* At half scale, in 16 bits. */
static void send_tone(double hz, int rate_hz)
{
    for (int i = 0; i < ROOM_FRAMES; i++)
        sent[i] = (float)(round(16384 * sin(2 * PI * hz * i / rate_hz + 1)) / 32768);
}

static void assert_accurate(int from, int frames, double least_db)
{
    double error = 1e-30;
    double signal = 0;
    for (int i = from; i < from + frames; i++) {
        error += pow(heard[i] - sent[i], 2);
        signal += pow(sent[i], 2);
    }
    const double db = 10 * log10(signal / error);
    if (!(db >= least_db)) fail_msg("%.1f dB at frame %d, not %.0f", db, from, least_db);
}

static void assert_untouched(int from, int frames)
{
    assert_memory_equal(heard + from, sent + from, (size_t)frames * sizeof(float));
}

static void assert_within(int from, int frames, double most)
{
    for (int i = from; i < from + frames; i++)
        if (!(fabsf(heard[i]) <= most)) fail_msg("%g at frame %d, over %g", heard[i], i, most);
}

static void assert_no_step(int from, int frames, double most)
{
    for (int i = from; i < from + frames; i++)
        if (!(fabsf(heard[i] - heard[i - 1]) <= most))
            fail_msg("a step of %g at frame %d", heard[i] - heard[i - 1], i);
}

static void a_tone_is_bridged_at_any_pitch(void **state)
{
    (void)state;
    /* From 1505 Hz on, these alias badly at one stride or another. */
    static const double tones_hz[] = {65, 110, 440, 997, 1505, 2990, 6010, 11995, 19000};
    static const int channels[] = {2, 16, 64};
    for (int t = 0; t < COUNT_OF(tones_hz); t++) {
        send_tone(tones_hz[t], RATE_HZ);
        for (int c = 0; c < COUNT_OF(channels); c++)
            for (int at = SETTLED; at < SETTLED + 500; at += 171) {
                one_gap(open_stream(channels[c], RATE_HZ, 256, true), concealer_fill, at, 768, 256);
                assert_accurate(at, 1024, 40);
            }
    }
}

static void a_tone_is_bridged_at_any_rate_and_block(void **state)
{
    (void)state;
    static const int rates_hz[] = {1000, 8000, 22050, 44100, 96000, 384000};
    static const int blocks[] = {1, 7, 64, 8192};
    for (int r = 0; r < COUNT_OF(rates_hz); r++) {
        const int at = rates_hz[r] / 20 + 200;
        const int gap = rates_hz[r] / 70;
        send_tone(223, rates_hz[r]);
        for (int b = 0; b < COUNT_OF(blocks); b++) {
            one_gap(open_stream(1, rates_hz[r], blocks[b], true), concealer_fill, at, gap, gap);
            assert_accurate(at, 2 * gap, 50);
        }
    }
}

static void a_tone_survives_gap_upon_gap(void **state)
{
    (void)state;
    send_tone(997, RATE_HZ);
    uint64_t random = 1;
    for (int block_frames = 4; block_frames <= 256; block_frames *= 4) {
        struct stream stream =
            open_stream(block_frames == 64 ? 32 : 2, RATE_HZ, block_frames, true);
        run(&stream, concealer_pass, SETTLED);
        while (stream.at < 30000) {
            run(&stream, concealer_fill, block_frames * (1 + random_int31(&random) % 2));
            run(&stream, concealer_pass, block_frames * (1 + random_int31(&random) % 8));
        }
        for (int at = SETTLED; at < 29000; at += 10 * MS) assert_accurate(at, 10 * MS, 50);
        concealer_destroy(stream.concealer);
    }
}

static void a_chord_and_a_sawtooth_are_bridged(void **state)
{
    (void)state;
    for (int is_chord = 0; is_chord < 2; is_chord++) {
        memset(sent, 0, sizeof sent);
        for (int p = 1; p <= (is_chord ? 6 : 100); p++) {
            const double hz = is_chord ? 131 * exp2(p * 7 / 12.0) : 83.1 * p;
            for (int i = 0; i < 2 * SETTLED; i++)
                sent[i] += (float)(0.3 * sin(2 * PI * hz * i / RATE_HZ) / p);
        }
        one_gap(open_stream(2, RATE_HZ, 64, true), concealer_fill, SETTLED, 512, 64);
        assert_accurate(SETTLED, 576, 20);
    }
}

static void only_the_join_is_changed(void **state)
{
    (void)state;
    uint64_t random = 1;
    for (int i = 0; i < ROOM_FRAMES; i++) sent[i] = (float)random_int31(&random) * 0x1p-31F;
    sent[100] = 1e-42F;
    for (int predicts = 0; predicts < 2; predicts++) {
        const int join = predicts ? 5 * MS / 4 : 4 * MS;
        one_gap(open_stream(2, RATE_HZ, 100, predicts), concealer_fill, SETTLED, 1000, 1000);
        assert_untouched(0, SETTLED);
        assert_untouched(SETTLED + 1000 + join, 1000 - join);
    }
}

static void a_long_gap_fades_out_and_back_in(void **state)
{
    (void)state;
    send_tone(100, RATE_HZ);
    for (int block_frames = 1; block_frames <= 8192; block_frames *= 90) {
        one_gap(open_stream(2, RATE_HZ, block_frames, true), concealer_fill, SETTLED, 9000, 999);
        assert_accurate(SETTLED, 15 * MS, 50);
        assert_within(SETTLED + 35 * MS, 20 * MS, 0.26);
        assert_within(SETTLED + 55 * MS, 9000 - 55 * MS, 0);
        assert_untouched(SETTLED + 9000 + 4 * MS, 999 - 4 * MS);
        assert_no_step(SETTLED, 9999, 0.011);
    }
}

static void a_cut_is_silent_after_a_fade(void **state)
{
    (void)state;
    send_tone(100, RATE_HZ);
    for (int predicts = 0; predicts < 2; predicts++)
        for (int gap = 0; gap < 60 * MS; gap += 9 * MS) {
            struct stream stream = open_stream(2, RATE_HZ, 50, predicts);
            run(&stream, concealer_pass, SETTLED);
            run(&stream, concealer_fill, gap);
            one_gap(stream, concealer_fade_out, 0, 1000, 1000);
            assert_within(SETTLED + gap + fade_frames(RATE_HZ), 1000 - fade_frames(RATE_HZ), 0);
            assert_no_step(SETTLED, gap + 2000, predicts ? 0.011 : 0.03);
        }
}

/* The tone turns over at every gap, so each prediction is as wrong as it can be. */
static void a_wrong_prediction_makes_no_step(void **state)
{
    (void)state;
    for (int between = 10; between < 3000; between = between * 3 / 2) {
        send_tone(100, RATE_HZ);
        struct stream stream = open_stream(2, RATE_HZ, 64, true);
        run(&stream, concealer_pass, SETTLED);
        for (int gap = 0; gap < 6; gap++) {
            run(&stream, concealer_fill, 64);
            for (int i = stream.at; i < ROOM_FRAMES; i++) sent[i] = -sent[i];
            run(&stream, concealer_pass, between);
        }
        assert_no_step(SETTLED, stream.at - SETTLED, 0.05);
        concealer_destroy(stream.concealer);
    }
}

static void a_reset_forgets_and_a_little_past_will_do(void **state)
{
    (void)state;
    send_tone(997, RATE_HZ);
    struct stream stream = open_stream(2, RATE_HZ, 64, true);
    run(&stream, concealer_pass, SETTLED);
    concealer_reset(stream.concealer, false);
    run(&stream, concealer_fill, 64);
    assert_within(SETTLED, 64, 0);

    concealer_reset(stream.concealer, true);
    one_gap(stream, concealer_fill, 256, 64, 64);
    assert_within(SETTLED + 64, 4, 0.001);
    assert_accurate(SETTLED + 64 + 4 * MS, 3 * 64, 40);
}

static double error_energy(int from, int frames)
{
    double energy = 0;
    for (int i = from; i < from + frames; i++) energy += pow(heard[i] - sent[i], 2);
    return energy;
}

/* Noise through three sharp resonances: never the same twice, as a steady tone would be. */
static void send_resonances(int rate_hz)
{
    static const double tones_hz[] = {190, 470, 1230};
    const double radius = exp(-60.0 / rate_hz);
    uint64_t random = 1;
    memset(sent, 0, sizeof sent);
    for (int t = 0; t < COUNT_OF(tones_hz); t++) {
        const double turn = 2 * PI * tones_hz[t] / rate_hz;
        double last = 0, earlier = 0;
        for (int i = 0; i < ROOM_FRAMES; i++) {
            const double next = 2 * radius * cos(turn) * last - radius * radius * earlier +
                                0.01 * turn * (random_int31(&random) * 0x1p-30 - 1);
            earlier = last;
            last = next;
            sent[i] += (float)next;
        }
    }
}

/* Where a partial's level and phase take a random walk, knowing the end of a gap leaves a third of
 * the error, or 4.8 dB less. */
static void both_sides_beat_one_and_what_arrived_is_untouched(void **state)
{
    (void)state;
    static const struct {
        int channels, rate_hz, block_frames, gap, after;
        double least_gain_db;
    } cases[] = {
        {2, 48000, 64, 64, 1024, 4},     {2, 48000, 64, 64, 64, 4},   {2, 48000, 64, 192, 1024, 4},
        {2, 48000, 16, 16, 16, 10},      {2, 48000, 1, 3, 40, 10},    {1, 44100, 441, 441, 882, 2},
        {2, 44100, 1024, 1024, 1024, 1}, {2, 8000, 20, 20, 160, 4},   {2, 96000, 128, 128, 2048, 4},
        {2, 192000, 100, 300, 2000, 4},  {16, 48000, 64, 64, 512, 4}, {48, 48000, 64, 64, 128, 4},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        const int gap = cases[i].gap, after = cases[i].after;
        send_resonances(cases[i].rate_hz);
        double from_one = 0, from_both = 0;
        for (int at = 9000; at < 30000; at += 1013) {
            one_gap(open_stream(cases[i].channels, cases[i].rate_hz, 1024, true), concealer_fill,
                    at, gap, after);
            from_one += error_energy(at, gap + after);
            struct stream stream = open_stream(cases[i].channels, cases[i].rate_hz, 1024, true);
            run(&stream, concealer_pass, at);
            stream.block_frames = cases[i].block_frames;
            one_interpolated_gap(stream, 0, gap, after);
            from_both += error_energy(at, gap);
            assert_untouched(0, at);
            assert_untouched(at + gap, after);
        }
        const double gain_db = 10 * log10(from_one / from_both);
        if (!(gain_db >= cases[i].least_gain_db)) fail_msg("case %d gains %.1f dB", i, gain_db);
    }
}

static void a_tone_is_interpolated_at_any_pitch(void **state)
{
    (void)state;
    static const double tones_hz[] = {65, 440, 997, 2990, 6000, 11995, 19000, 23900};
    for (int t = 0; t < COUNT_OF(tones_hz); t++) {
        send_tone(tones_hz[t], RATE_HZ);
        for (int gap = 1; gap < 1000; gap = 3 * gap + 1) {
            one_interpolated_gap(open_stream(2, RATE_HZ, 64, true), SETTLED + gap, gap, 1024);
            assert_accurate(SETTLED + gap, gap + 8, 35);
        }
    }
}

/* The tone turns over in the gap, so that no model fits; it has no treble to hide a buzz. */
static void an_interpolation_is_smooth_when_the_sound_changes(void **state)
{
    (void)state;
    for (int gap = 128; gap < 1150; gap += 255)
        for (int after = 8; after < 2000; after *= 2) {
            send_tone(100, RATE_HZ);
            for (int i = SETTLED + gap; i < ROOM_FRAMES; i++) sent[i] = -sent[i];
            struct stream stream = open_stream(2, RATE_HZ, 64, true);
            run(&stream, concealer_pass, SETTLED);
            refill();
            assert_true(show_end(&stream, gap, after) || after < 256);
            one_gap(stream, concealer_fill, 0, gap, 64);
            for (int i = SETTLED - 2; i < SETTLED + gap + 2; i++)
                if (!(fabsf(heard[i + 1] - 2 * heard[i] + heard[i - 1]) < 0.01))
                    fail_msg("a kink at %d of %d, with %d after", i - SETTLED, gap, after);
        }
}

static void a_gap_can_be_begun_from_one_side_and_ended_from_both(void **state)
{
    (void)state;
    send_resonances(RATE_HZ);
    struct stream stream = open_stream(2, RATE_HZ, 50, true);
    run(&stream, concealer_pass, SETTLED);
    run(&stream, concealer_fill, 100);
    one_interpolated_gap(stream, 0, 100, 200);
    assert_accurate(SETTLED, 200, 10);
    assert_untouched(SETTLED + 200, 200);
}

static void a_block_that_comes_after_all_is_joined(void **state)
{
    (void)state;
    send_tone(100, RATE_HZ);
    for (int i = SETTLED + 100; i < SETTLED + 400; i++) sent[i] = -sent[i];
    struct stream stream = open_stream(2, RATE_HZ, 64, true);
    run(&stream, concealer_pass, SETTLED);
    refill();
    assert_true(show_end(&stream, 512, 512));
    one_gap(stream, concealer_fill, 0, 128, 256);
    assert_no_step(SETTLED, 384, 0.03);
    assert_untouched(SETTLED + 128 + 5 * MS / 4, 256 - 5 * MS / 4);
}

static void streams_that_lose_at_once_share_the_work(void **state)
{
    (void)state;
    send_tone(997, RATE_HZ);
    refill();
    int interpolated = 0;
    for (int i = 0; i < 64; i++) {
        struct stream stream = open_stream(2, RATE_HZ, 64, true);
        run(&stream, concealer_pass, SETTLED);
        interpolated += show_end(&stream, 64, 1024);
        one_gap(stream, concealer_fill, 0, 64, 64);
        assert_accurate(SETTLED, 128, 40);
    }
    assert_in_range(interpolated, 8, 32);
}

static float awkward_sample(int kind, int i, uint64_t *random)
{
    switch (kind) {
    case 0: return 1;
    case 1: return i % 2 ? 1 : -1;
    case 2: return i % 301 == 0;
    case 3: return i / 173 % 2 ? 1 : -1;
    case 4: return (float)sin(1e-5 * i * i);
    case 5: return (float)exp((i % 700 - 700) / 20.0);
    default: return (float)random_int31(random) * 0x1p-30F - 1;
    }
}

static void nothing_makes_it_loud(void **state)
{
    (void)state;
    static const float scales[] = {0, 1e-42F, 1e-30F, 1e-19F, 1, 1e10F, 1e18F};
    static const int rates_hz[] = {1000, 3100, 11025, 48000, 384000};
    static action *const actions[] = {concealer_pass, concealer_pass, concealer_pass,
                                      concealer_fill, concealer_fill, concealer_fade_out};
    uint64_t random = 1;
    for (int round = 0; round < 196; round++) {
        const float scale = scales[round % COUNT_OF(scales)];
        for (int i = 0; i < ROOM_FRAMES; i++)
            sent[i] = scale * awkward_sample(round / COUNT_OF(scales) % 7, i, &random);
        struct stream stream =
            open_stream(round % 11 ? 1 : 25, rates_hz[round % COUNT_OF(rates_hz)], 8192, true);
        while (stream.at < 20000) {
            const int longest = 1 << random_int31(&random) % 13;
            action *const act = actions[random_int31(&random) % COUNT_OF(actions)];
            refill();
            if (round >= 98 && act == concealer_fill)
                show_end(&stream, 1 + random_int31(&random) % longest,
                         1 << random_int31(&random) % 12);
            run(&stream, act, 1 + random_int31(&random) % longest);
            if (random_int31(&random) % 20 == 0) concealer_reset(stream.concealer, round % 2);
        }
        assert_within(0, stream.at, 1.501 * scale);
        concealer_destroy(stream.concealer);
    }
}

static void stereo_takes_less_than_24_kib(void **state)
{
    (void)state;
    assert_in_range(concealer_memory_bytes(2, RATE_HZ, true), 1, 24 * 1024);
    assert_in_range(concealer_memory_bytes(2, RATE_HZ, false), 1, 128);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tone_is_bridged_at_any_pitch),
        cmocka_unit_test(a_tone_is_bridged_at_any_rate_and_block),
        cmocka_unit_test(a_tone_survives_gap_upon_gap),
        cmocka_unit_test(a_chord_and_a_sawtooth_are_bridged),
        cmocka_unit_test(only_the_join_is_changed),
        cmocka_unit_test(a_long_gap_fades_out_and_back_in),
        cmocka_unit_test(a_cut_is_silent_after_a_fade),
        cmocka_unit_test(a_wrong_prediction_makes_no_step),
        cmocka_unit_test(a_reset_forgets_and_a_little_past_will_do),
        cmocka_unit_test(both_sides_beat_one_and_what_arrived_is_untouched),
        cmocka_unit_test(a_tone_is_interpolated_at_any_pitch),
        cmocka_unit_test(an_interpolation_is_smooth_when_the_sound_changes),
        cmocka_unit_test(a_gap_can_be_begun_from_one_side_and_ended_from_both),
        cmocka_unit_test(a_block_that_comes_after_all_is_joined),
        cmocka_unit_test(streams_that_lose_at_once_share_the_work),
        cmocka_unit_test(nothing_makes_it_loud),
        cmocka_unit_test(stereo_takes_less_than_24_kib),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
