/* The contract of append, readable, read and reset, held against a model. */
#include "base/bounds.h"
#include "unit/dsp/resample_meter.h"

#include <float.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

enum { MAX_READ = RESAMPLER_MAX_READ_FRAMES, GUARD_FRAMES = 4 };

/* The model's steps and positions are multiples of this, so that doubles add them exactly. */
#define GRAIN 0x1p-24

struct model {
    enum resample_method method;
    struct resample_filter *filter;
    struct resampler *resampler;
    int channels, max_write_frames, lookahead_frames;
    double nominal_step;
    int written;
    double position;
    uint64_t random;
};

static struct model model_open(enum resample_method method, int from_hz, int to_hz, int channels,
                               int max_write_frames)
{
    struct model model = {.method = method,
                          .filter = resample_filter_create(method, from_hz, to_hz),
                          .channels = channels,
                          .max_write_frames = max_write_frames,
                          .nominal_step = (double)from_hz / to_hz,
                          .random = (uint64_t)(from_hz + max_write_frames)};
    assert_non_null(model.filter);
    model.lookahead_frames = resample_filter_lookahead_frames(model.filter);
    model.resampler = resampler_create(model.filter, channels, max_write_frames);
    assert_non_null(model.resampler);
    return model;
}

static void model_close(struct model *model)
{
    resampler_destroy(model->resampler);
    resample_filter_destroy(model->filter);
}

/* Each channel has a tone of its own, inside the passband. */
static double signal_at(const struct model *model, int channel, double position)
{
    return meter_tone((0.3 - 0.001 * channel) / fmax(1, model->nominal_step), position);
}

static float input_at(const struct model *model, int channel, int frame)
{
    return frame < 0 ? 0 : (float)signal_at(model, channel, frame);
}

/* The polynomial through the 2 * look-ahead nearest frames. */
static double polynomial_at(const struct model *model, int channel, double position)
{
    int last = (int)position + model->lookahead_frames;
    int first = last + 1 - 2 * model->lookahead_frames;
    double sum = 0;
    for (int i = first; i <= last; i++) {
        double term = input_at(model, channel, i);
        for (int j = first; j <= last; j++)
            if (j != i) term *= (position - j) / (i - j);
        sum += term;
    }
    return sum;
}

static void expect_output(const struct model *model, int channel, double position, float sample)
{
    if (model->method == RESAMPLE_HOLD)
        assert_true(sample == input_at(model, channel, (int)position));
    else if (model->method != RESAMPLE_SINC)
        assert_true(fabs(sample - polynomial_at(model, channel, position)) < 3e-7);
    else if (position >= model->lookahead_frames) /* before that, the tone's onset rings */
        assert_true(fabs(sample - signal_at(model, channel, position)) < 2e-6);
}

static int model_readable(const struct model *model, double step)
{
    int frames = 0;
    while (frames < MAX_READ &&
           floor(model->position + frames * step) + model->lookahead_frames < model->written)
        frames++;
    assert_int_equal(resampler_readable(model->resampler, step), frames);
    return frames;
}

static void model_append(struct model *model, int frames)
{
    struct planes input = resampler_append(model->resampler, frames);
    for (int c = 0; c < model->channels; c++)
        for (int i = 0; i < frames; i++)
            planes_channel(input, c)[i] = input_at(model, c, model->written + i);
    model->written += frames;
}

static void model_read(struct model *model, int frames, double step)
{
    static float output[MAX_CHANNELS][MAX_READ + GUARD_FRAMES];
    for (int c = 0; c < model->channels; c++)
        for (int i = 0; i < frames + GUARD_FRAMES; i++) output[c][i] = 7;
    resampler_read(model->resampler, (struct planes){(float *)output, MAX_READ + GUARD_FRAMES},
                   frames, step);
    for (int c = 0; c < model->channels; c++) {
        for (int i = 0; i < frames; i++)
            expect_output(model, c, model->position + i * step, output[c][i]);
        for (int i = frames; i < frames + GUARD_FRAMES; i++) assert_true(output[c][i] == 7);
    }
    model->position += frames * step;
}

static void model_reset(struct model *model, double position)
{
    resampler_reset(model->resampler, position);
    model->position = position;
    model->written = 0;
}

/* From 0 to 1, and often at either end. */
static double random_share(struct model *model)
{
    return fmin(1, fmax(0, 2 * meter_random(&model->random) - 0.5));
}

static double random_step(struct model *model)
{
    double detune = RESAMPLER_MAX_DETUNE * (2 * random_share(model) - 1);
    double grains = model->nominal_step * (1 + detune) / GRAIN;
    return GRAIN * (detune < 0 ? ceil(grains) : floor(grains));
}

/* Writes until `wanted` frames are readable, then reads any number of them. */
static int take_a_turn(struct model *model)
{
    double step = random_step(model);
    int wanted = 1 + (int)(random_share(model) * (MAX_READ - 1));
    while (resampler_readable(model->resampler, step) < wanted)
        model_append(model, (int)(random_share(model) * model->max_write_frames));
    int frames = (int)(random_share(model) * model_readable(model, step));
    model_read(model, frames, step);
    model_readable(model, random_step(model));
    return frames;
}

static void exercise(struct model model, int frames_between_resets)
{
    for (int round = 0; round < 4; round++) {
        for (int done = 0; done < frames_between_resets;) done += take_a_turn(&model);
        double latest = model.max_write_frames + model.lookahead_frames;
        model_reset(&model, floor(random_share(&model) * latest / GRAIN) * GRAIN);
        assert_int_equal(model_readable(&model, model.nominal_step), 0);
    }
    model_close(&model);
}

static void random_use_follows_the_model(void **state)
{
    (void)state;
    static const int PAIRS[][2] = {{48000, 48000}, {44100, 48000}, {96000, 44100}, {8000, 48000}};
    static const int WRITES[] = {1, 7, 64, MAX_BLOCK_FRAMES};
    for (int method = RESAMPLE_HOLD; method <= RESAMPLE_SINC; method++)
        for (int pair = 0; pair < 4; pair++)
            for (int i = 0; i < 4; i++)
                exercise(model_open((enum resample_method)method, PAIRS[pair][0], PAIRS[pair][1],
                                    1 + (pair + i) % 3, WRITES[i]),
                         1000 + WRITES[i]);
}

static void the_limits_follow_the_model(void **state)
{
    (void)state;
    for (enum resample_method method = RESAMPLE_HOLD; method <= RESAMPLE_SINC; method++) {
        exercise(model_open(method, MAX_RATE_HZ, MIN_RATE_HZ, 1, 1), 150);
        exercise(model_open(method, MAX_RATE_HZ, MIN_RATE_HZ, 2, MAX_BLOCK_FRAMES), 150);
        exercise(model_open(method, MIN_RATE_HZ, MAX_RATE_HZ, 1, 1), 20000);
        exercise(model_open(method, 48000, 48000, MAX_CHANNELS, 64), 100);
    }
}

static void hold_at_a_step_of_one_keeps_every_bit(void **state)
{
    (void)state;
    static const uint32_t BITS[] = {0x80000000, 0x00000001, 0x7f800001, 0xff800000, 0x3dcccccd};
    enum { FRAMES = sizeof BITS / sizeof *BITS };
    struct model model = model_open(RESAMPLE_HOLD, 48000, 48000, 1, FRAMES);
    for (int i = 0; i < 100; i++) {
        float output[FRAMES];
        memcpy(resampler_append(model.resampler, FRAMES).samples, BITS, sizeof BITS);
        assert_int_equal(resampler_readable(model.resampler, 1), FRAMES);
        resampler_read(model.resampler, (struct planes){output, 0}, FRAMES, 1);
        assert_memory_equal(output, BITS, sizeof BITS);
    }
    model_close(&model);
}

/* With equal rates and whole positions, the sinc is a single tap of 1. */
static void sinc_on_whole_frames_returns_the_input(void **state)
{
    (void)state;
    struct model model = model_open(RESAMPLE_SINC, 48000, 48000, 1, 128);
    float output[MAX_READ];
    model_append(&model, 128);
    resampler_read(model.resampler, (struct planes){output, 0}, MAX_READ, 1);
    for (int i = 0; i < MAX_READ; i++) assert_true(output[i] == input_at(&model, 0, i));
    model_close(&model);
}

static void reset_leaves_silence_before_the_first_frame(void **state)
{
    (void)state;
    struct model model = model_open(RESAMPLE_SINC, 48000, 44100, 2, 256);
    for (int i = 0; i < 50; i++) take_a_turn(&model);
    model_reset(&model, 0.5);
    planes_clear(resampler_append(model.resampler, 256), 2, 256);
    float output[2 * MAX_READ];
    resampler_read(model.resampler, (struct planes){output, MAX_READ}, MAX_READ, 1.1);
    for (int i = 0; i < 2 * MAX_READ; i++) assert_true(output[i] == 0);
    model_close(&model);
}

static void a_wild_step_is_brought_into_range(void **state)
{
    (void)state;
    struct model model = model_open(RESAMPLE_HOLD, 48000, 48000, 1, 10);
    model_append(&model, 10);
    assert_int_equal(resampler_readable(model.resampler, INFINITY), 8); /* 10 / 1.3, rounded up */
    assert_int_equal(resampler_readable(model.resampler, NAN), 15);
    assert_int_equal(resampler_readable(model.resampler, 0), 15);
    assert_int_equal(resampler_readable(model.resampler, -1), 15);
    model_close(&model);
}

/* More input than 32 bits can count, which is over a day at 48 kHz. To pass in a moment it goes at
 * the highest step and is left unfilled, but for a ramp at the end that shows the position. */
static void the_position_holds_for_a_day(void **state)
{
    (void)state;
    enum { TO_HZ = 1001, SECONDS = 12000 };
    const int64_t goal = (int64_t)SECONDS * MAX_RATE_HZ;
    struct model model = model_open(RESAMPLE_HOLD, MAX_RATE_HZ, TO_HZ, 1, MAX_BLOCK_FRAMES);
    for (int side = -1; side <= 1; side += 2) {
        resampler_reset(model.resampler, 1 + side * 1e-5);
        float output[MAX_READ] = {0};
        int64_t written = 0;
        for (int left = SECONDS * TO_HZ + 1; left > 0;) {
            float *input = resampler_append(model.resampler, MAX_BLOCK_FRAMES).samples;
            for (int i = 0; written + MAX_BLOCK_FRAMES > goal && i < MAX_BLOCK_FRAMES; i++)
                input[i] = (float)(written + i - goal);
            written += MAX_BLOCK_FRAMES;
            int frames = resampler_readable(model.resampler, model.nominal_step);
            if (frames > left) frames = left;
            resampler_read(model.resampler, (struct planes){output, 0}, frames, model.nominal_step);
            left -= frames;
            if (left == 0) assert_true(output[frames - 1] == (side < 0 ? 0 : 1));
        }
    }
    model_close(&model);
}

static void denormals_are_flushed_for_the_read_alone(void **state)
{
    (void)state;
    struct model model = model_open(RESAMPLE_SINC, 48000, 48000, 1, 128);
    float *input = resampler_append(model.resampler, 128).samples;
    for (int i = 0; i < 128; i++) input[i] = FLT_MIN / 4;
    float output[MAX_READ];
    resampler_read(model.resampler, (struct planes){output, 0}, MAX_READ, 1.01);
#ifdef __SSE2__
    for (int i = 0; i < MAX_READ; i++) assert_true(output[i] == 0);
#endif
    volatile float smallest = FLT_MIN;
    assert_true(smallest / 4 > 0);
    model_close(&model);
}

static void a_stereo_resampler_takes_a_few_kib(void **state)
{
    (void)state;
    struct model model = model_open(RESAMPLE_SINC, 48000, 48000, 2, 256);
    assert_in_range(resampler_memory_bytes(model.filter, 2, 256), 2 * 256 * sizeof(float), 4096);
    model_close(&model);
}

/* The input counts its frames, so that the output tells the position. */
static void a_skip_moves_the_position_even_past_the_input(void **state)
{
    (void)state;
    struct model model = model_open(RESAMPLE_LINEAR, 48000, 48000, 1, 100);
    for (int skip = 0; skip < 30; skip++) {
        const double frames = 3.375 * skip;
        resampler_skip(model.resampler, frames);
        model.position += frames;
        while (resampler_readable(model.resampler, 1) < 1) {
            float *input = resampler_append(model.resampler, 100).samples;
            for (int i = 0; i < 100; i++) input[i] = (float)model.written++;
        }
        float output = 0;
        resampler_read(model.resampler, (struct planes){&output, 1}, 1, 1);
        assert_float_equal(output, model.position, 1e-2);
        model.position++;
    }
    model_close(&model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_use_follows_the_model),
        cmocka_unit_test(the_limits_follow_the_model),
        cmocka_unit_test(hold_at_a_step_of_one_keeps_every_bit),
        cmocka_unit_test(sinc_on_whole_frames_returns_the_input),
        cmocka_unit_test(reset_leaves_silence_before_the_first_frame),
        cmocka_unit_test(a_skip_moves_the_position_even_past_the_input),
        cmocka_unit_test(a_wild_step_is_brought_into_range),
        cmocka_unit_test(the_position_holds_for_a_day),
        cmocka_unit_test(denormals_are_flushed_for_the_read_alone),
        cmocka_unit_test(a_stereo_resampler_takes_a_few_kib),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
