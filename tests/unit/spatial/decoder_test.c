#include "spatial/decoder.h"

#include "spatial/encoder.h"
#include "support/check.h"

enum { RATE_HZ = 48000, FRAMES = 6000, CHANNELS = 4 };

static const struct layout FAR = {3, {{0, 0, 1, 0, 0}, {120, 0, 5, -3, 2}, {-120, 0, 9, 0, 0}}};
static const struct layout NEAR = {2, {{90, 0, 1, 0, 0}, {-90, 0, 1, 0, 0}}};

/* Encodes and decodes in one buffer, with a move and many changes of layout on the way. */
static void render_in_place(float samples[CHANNELS][FRAMES], int block_frames)
{
    struct ambi_encoder encoder;
    struct ambi_decoder decoder = {.order = 1};
    ambi_encoder_init(&encoder, 1);
    ambi_encoder_move(&encoder, (struct position){100, 20, 2}, 777, 500);
    for (int i = 0; i < FRAMES; i++) samples[2][i] = (float)sin(0.01 * i);

    for (int done = 0; done < FRAMES; done += block_frames) {
        for (int i = 0; i < 5 && done % 1000 == 0 && done < 4000; i++)
            assert_true(ambi_decoder_load(&decoder, (done / 1000 + i) % 2 ? &NEAR : &FAR, 0,
                                          CHANNELS, RATE_HZ));
        const struct planes planes = {&samples[0][done], FRAMES};
        ambi_encoders_render(&encoder, 1,
                             &(struct encoding){.sources = {&samples[2][done], FRAMES},
                                                .output = planes,
                                                .source_channels = 1,
                                                .frames = block_frames});
        ambi_decoder_render(&decoder, &(struct decoding){.ambisonics = planes,
                                                         .output = planes,
                                                         .ambisonics_channels = CHANNELS,
                                                         .output_channels = CHANNELS,
                                                         .frames = block_frames});
    }
    ambi_decoder_destroy(&decoder);
}

TEST(the_sound_is_smooth_and_the_same_at_any_block_size)
{
    static float wanted[CHANNELS][FRAMES], got[CHANNELS][FRAMES];
    render_in_place(wanted, 1);
    render_in_place(got, 200);
    double peak = 0;
    for (int c = 0; c < CHANNELS; c++)
        for (int i = 1; i < FRAMES; i++) {
            assert_near(got[c][i], wanted[c][i], 1e-6);
            assert_near(got[c][i], got[c][i - 1], c < FAR.count ? 0.012 : 0);
            peak = greater(peak, got[c][i]);
        }
    assert_between(peak, 0.3, 1);
}

RUN_TESTS(cmocka_unit_test(the_sound_is_smooth_and_the_same_at_any_block_size))
