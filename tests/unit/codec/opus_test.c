#include "base/sample.h"
#include "codec/codec.h"
#include "support/capture.h"

#include <math.h>
#include <opus_multistream.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

/* An encoder wired to a decoder. */
struct link {
    struct format format;
    struct encoder *encoder;
    struct decoder *decoder;
    struct planes input, output;
    uint8_t *bytes;
    size_t size;
    int frames; /* encoded so far */
};

static struct format make_format(int channels, int rate_hz, int block_frames)
{
    return (struct format){CODEC_OPUS, channels, rate_hz, block_frames,
                           .tuning.complexity = DEFAULT_COMPLEXITY};
}

static struct link link_open(struct format format)
{
    assert_null(format_problem(&format));
    const size_t stride = (size_t)format.block_frames + 1;
    const size_t floats = (size_t)format.channels * stride;
    return (struct link){
        .format = format,
        .encoder = encoder_create(&format),
        .decoder = decoder_create(&format),
        .input = {calloc(floats, sizeof(float)), stride},
        .output = {calloc(floats, sizeof(float)), stride},
        .bytes = malloc(format_max_block_bytes(&format)),
    };
}

static void link_close(struct link *link)
{
    encoder_destroy(link->encoder);
    decoder_destroy(link->decoder);
    free(link->input.samples);
    free(link->output.samples);
    free(link->bytes);
}

typedef double signal_at(int channel, int64_t frame);

/* White, and the same in every channel. */
static double noise(int channel, int64_t frame)
{
    (void)channel;
    uint32_t hash = (uint32_t)frame * 0x9e3779b1U;
    for (int i = 0; i < 2; i++) hash = (hash ^ hash >> 15) * 0x85ebca6bU;
    return hash * 0x1p-32 - 0.5;
}

static double huge(int channel, int64_t frame)
{
    return 1e18 * noise(channel, frame);
}

/* Signals are defined at 48 kHz, and keep their pitch at the lower rates. */
static double sample(const struct link *link, signal_at *signal, int channel, int frame)
{
    return signal(channel, frame * (48000 / link->format.rate_hz));
}

static void encode(struct link *link, signal_at *signal)
{
    for (int c = 0; c < link->format.channels; c++)
        for (int i = 0; i < link->format.block_frames; i++)
            planes_channel(link->input, c)[i] = (float)sample(link, signal, c, link->frames + i);
    link->frames += link->format.block_frames;
    link->size = encoder_encode(link->encoder, link->input, link->bytes);
    assert_true(format_allows_block_bytes(&link->format, link->size));
}

static bool decode(struct link *link)
{
    return decoder_decode(link->decoder, link->bytes, link->size, link->output);
}

/* Returns the bit rate. */
static double pass(struct link *link, signal_at *signal, int blocks)
{
    size_t bytes = 0;
    for (int i = 0; i < blocks; i++) {
        encode(link, signal);
        assert_true(decode(link));
        bytes += link->size;
    }
    return 8 * (double)bytes / (blocks * format_block_seconds(&link->format));
}

/* Of the last block in one channel, with the input taken to be `delay` frames late. */
static double snr_db(const struct link *link, signal_at *signal, int channel, int delay)
{
    const int first = link->frames - link->format.block_frames - delay;
    double power = 0, error = 0;
    for (int i = 0; i < link->format.block_frames; i++) {
        const double expected = sample(link, signal, channel, first + i);
        power += expected * expected;
        error += pow(planes_channel(link->output, channel)[i] - expected, 2);
    }
    return 10 * log10(power / error);
}

static float peak(const struct link *link)
{
    float most = 0;
    for (size_t i = 0; i < (size_t)link->format.channels * link->output.stride; i++) {
        assert_true(isfinite(link->output.samples[i]));
        most = fmaxf(most, fabsf(link->output.samples[i]));
    }
    return most;
}

static void every_rate_and_block_size_carries_each_channel(void **state)
{
    (void)state;
    static const int rates[] = {8000, 12000, 16000, 24000, 48000};
    static const int steps[] = {1, 2, 4, 8, 16, 24};
    for (size_t r = 0; r < sizeof rates / sizeof *rates; r++) {
        for (size_t s = 0; s < sizeof steps / sizeof *steps; s++) {
            struct link link = link_open(make_format(3, rates[r], rates[r] / 400 * steps[s]));
            pass(&link, capture_sine, 96 / steps[s]);
            const int delay = encoder_delay_frames(link.encoder);
            for (int c = 0; c < 3; c++) assert_true(snr_db(&link, capture_sine, c, delay) > 25);
            link_close(&link);
        }
    }
}

static void the_delay_is_exact_in_every_mode(void **state)
{
    (void)state;
    static const int delays[] = {312, 312, 120};
    for (enum opus_mode mode = OPUS_MODE_AUDIO; mode <= OPUS_MODE_LOW_DELAY; mode++) {
        struct format format = make_format(1, 48000, 480);
        format.mode = mode;
        struct link link = link_open(format);
        assert_int_equal(encoder_delay_frames(link.encoder), delays[mode]);
        pass(&link, noise, 10);
        assert_true(snr_db(&link, noise, 0, delays[mode]) > 4);
        assert_true(snr_db(&link, noise, 0, delays[mode] - 1) < 0);
        assert_true(snr_db(&link, noise, 0, delays[mode] + 1) < 0);
        link_close(&link);
    }
}

static void the_bit_rate_follows_the_tuning_in_mid_stream(void **state)
{
    (void)state;
    static const int wishes[] = {BITRATE_AUTO, 64000, 320000, BITRATE_AUTO};
    static const int expected[] = {224000, 64000, 320000, 224000};
    struct link link = link_open(make_format(2, 48000, 480));
    for (size_t i = 0; i < sizeof wishes / sizeof *wishes; i++) {
        if (i > 0)
            encoder_tune(link.encoder, (struct encoder_tuning){wishes[i], 5, OPUS_CONTENT_MUSIC});
        assert_in_range(pass(&link, noise, 50), 0.85 * expected[i], 1.15 * expected[i]);
    }
    encoder_tune(link.encoder, (struct encoder_tuning){.bitrate = BITRATE_MAX});
    assert_true(pass(&link, noise, 20) > 500000);
    link_close(&link);
}

/* RFC 6716, section 3.1: configurations from 16 up are CELT, the others have the speech coder. */
static bool uses_speech_coder(enum opus_content content)
{
    struct link link = link_open(make_format(1, 48000, 960));
    encoder_tune(link.encoder, (struct encoder_tuning){24000, DEFAULT_COMPLEXITY, content});
    pass(&link, capture_sine, 5);
    const int configuration = link.bytes[0] >> 3;
    link_close(&link);
    return configuration < 16;
}

static void content_and_complexity_reach_the_encoder(void **state)
{
    (void)state;
    assert_true(uses_speech_coder(OPUS_CONTENT_VOICE));
    assert_false(uses_speech_coder(OPUS_CONTENT_MUSIC));

    struct link plain = link_open(make_format(1, 48000, 480));
    struct link cheap = link_open(plain.format);
    encoder_tune(cheap.encoder, (struct encoder_tuning){.complexity = 0});
    pass(&plain, capture_sine, 5);
    pass(&cheap, capture_sine, 5);
    assert_memory_not_equal(plain.bytes, cheap.bytes, 20);
    link_close(&plain);
    link_close(&cheap);
}

/* Equal inputs give equal outputs only if no stream got fewer bits than another. */
static void expect_equal_shares(struct format format, int bitrate)
{
    format.tuning.bitrate = bitrate;
    struct link link = link_open(format);
    pass(&link, noise, 4);
    assert_true(peak(&link) > 0.1);
    for (int c = 1; c < format.channels; c++)
        assert_memory_equal(planes_channel(link.output, c), link.output.samples,
                            (size_t)format.block_frames * sizeof(float));
    link_close(&link);
}

static void every_channel_gets_the_same_bit_rate(void **state)
{
    (void)state;
    expect_equal_shares(make_format(6, 48000, 960), 6 * 48000);
    expect_equal_shares(make_format(255, 48000, 120), BITRATE_AUTO);
    expect_equal_shares(make_format(5, 48000, 2880), BITRATE_MAX);
    expect_equal_shares(make_format(5, 8000, 20), BITRATE_MAX);
}

static void the_library_alone_decodes_uncoupled_streams(void **state)
{
    (void)state;
    struct link link = link_open(make_format(2, 48000, 480));
    OpusMSDecoder *judge =
        opus_multistream_decoder_create(48000, 2, 2, 0, (const uint8_t[]){0, 1}, NULL);
    float frames[480][2];
    for (int block = 0; block < 5; block++) {
        pass(&link, capture_sine, 1);
        assert_int_equal(opus_multistream_decode_float(judge, link.bytes, (opus_int32)link.size,
                                                       frames[0], 480, 0),
                         480);
        for (int i = 0; i < 2 * 480; i++)
            assert_true(frames[i / 2][i % 2] == planes_channel(link.output, i % 2)[i / 2]);
    }
    opus_multistream_decoder_destroy(judge);
    link_close(&link);
}

static void a_lost_block_is_concealed_until_a_reset(void **state)
{
    (void)state;
    struct link link = link_open(make_format(2, 48000, 480));
    pass(&link, capture_sine, 20);
    encode(&link, capture_sine);
    assert_true(decoder_conceal(link.decoder, link.output));
    for (int c = 0; c < 2; c++) assert_true(snr_db(&link, capture_sine, c, 312) > 10);
    pass(&link, capture_sine, 15);
    for (int c = 0; c < 2; c++) assert_true(snr_db(&link, capture_sine, c, 312) > 30);

    decoder_reset(link.decoder);
    assert_true(decoder_conceal(link.decoder, link.output));
    assert_true(peak(&link) == 0);
    link_close(&link);
}

static void a_packet_of_another_duration_is_refused_without_harm(void **state)
{
    (void)state;
    struct link link = link_open(make_format(2, 48000, 480));
    pass(&link, capture_sine, 20);
    for (int frames = 240; frames <= 960; frames *= 4) {
        struct link other = link_open(make_format(2, 48000, frames));
        pass(&other, noise, 3);
        assert_false(decoder_decode(link.decoder, other.bytes, other.size, link.output));
        link_close(&other);
    }
    assert_false(decoder_decode(link.decoder, NULL, 0, link.output));
    pass(&link, capture_sine, 1);
    assert_true(snr_db(&link, capture_sine, 0, 312) > 30);
    link_close(&link);
}

static void damaged_packets_give_tame_samples_or_none(void **state)
{
    (void)state;
    struct link link = link_open(make_format(2, 48000, 120));
    int decoded = 0;
    srand(1);
    for (int i = 0; i < 2000; i++) {
        encode(&link, noise);
        for (int k = 0; k < 8; k++) link.bytes[(size_t)rand() % link.size] = (uint8_t)rand();
        if (i % 4 == 0) link.size = (size_t)rand() % link.size;
        if (!decode(&link)) continue;
        assert_true(peak(&link) <= SAMPLE_LIMIT);
        decoded++;
    }
    assert_in_range(decoded, 500, 1900);
    link_close(&link);
}

static void huge_input_is_clipped_and_leaves_no_trace(void **state)
{
    (void)state;
    struct link link = link_open(make_format(1, 48000, 960));
    pass(&link, huge, 10);
    assert_in_range(peak(&link), 1, 8);
    pass(&link, capture_sine, 25);
    assert_true(snr_db(&link, capture_sine, 0, 312) > 30);
    link_close(&link);
}

/* From the sanitizers' runtime, if it is there. */
extern int watch_heap(void (*on_malloc)(const volatile void *, size_t),
                      void (*on_free)(const volatile void *)) //
    __asm__("__sanitizer_install_malloc_and_free_hooks") __attribute__((weak));

static volatile size_t allocated_bytes;

static void count_malloc(const volatile void *memory, size_t size)
{
    (void)memory;
    allocated_bytes += size;
}

static void ignore_free(const volatile void *memory)
{
    (void)memory;
}

static void only_creation_allocates_and_as_much_as_it_says(void **state)
{
    (void)state;
    if (!watch_heap || !watch_heap(count_malloc, ignore_free)) skip();
    struct link link = link_open(make_format(2, 48000, 480));
    allocated_bytes = 0;
    pass(&link, capture_sine, 3);
    encoder_tune(link.encoder, (struct encoder_tuning){.bitrate = 20000});
    decoder_conceal(link.decoder, link.output);
    decoder_reset(link.decoder);
    assert_int_equal(allocated_bytes, 0);

    decoder_destroy(decoder_create(&link.format));
    assert_int_equal(allocated_bytes, decoder_memory_bytes(&link.format));
    link_close(&link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_rate_and_block_size_carries_each_channel),
        cmocka_unit_test(the_delay_is_exact_in_every_mode),
        cmocka_unit_test(the_bit_rate_follows_the_tuning_in_mid_stream),
        cmocka_unit_test(content_and_complexity_reach_the_encoder),
        cmocka_unit_test(every_channel_gets_the_same_bit_rate),
        cmocka_unit_test(the_library_alone_decodes_uncoupled_streams),
        cmocka_unit_test(a_lost_block_is_concealed_until_a_reset),
        cmocka_unit_test(a_packet_of_another_duration_is_refused_without_harm),
        cmocka_unit_test(damaged_packets_give_tame_samples_or_none),
        cmocka_unit_test(huge_input_is_clipped_and_leaves_no_trace),
        cmocka_unit_test(only_creation_allocates_and_as_much_as_it_says),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
