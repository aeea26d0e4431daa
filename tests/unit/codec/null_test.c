#include "codec/codec.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static const struct format FORMAT = {.codec = CODEC_NULL, 2, 48000, 2};

static void blocks_have_no_bytes(void **state)
{
    (void)state;
    float samples[] = {1, 2, 3, 4};
    struct encoder *encoder = encoder_create(&FORMAT);
    encoder_tune(encoder, (struct encoder_tuning){.bitrate = BITRATE_MAX});
    assert_int_equal(encoder_encode(encoder, (struct planes){samples, 2}, NULL), 0);
    assert_int_equal(encoder_delay_frames(encoder), 0);
    encoder_destroy(encoder);
}

static void blocks_are_silent_whether_they_come_or_not(void **state)
{
    (void)state;
    const float expected[] = {0, 0, 3, 0, 0};
    float decoded[] = {1, 2, 3, 4, 5};
    float concealed[] = {1, 2, 3, 4, 5};
    struct decoder *decoder = decoder_create(&FORMAT);
    assert_false(decoder_decode(decoder, (const uint8_t *)"x", 1, (struct planes){decoded, 3}));
    assert_true(decoder_decode(decoder, NULL, 0, (struct planes){decoded, 3}));
    assert_true(decoder_conceal(decoder, (struct planes){concealed, 3}));
    assert_memory_equal(decoded, expected, sizeof expected);
    assert_memory_equal(concealed, expected, sizeof expected);
    decoder_destroy(decoder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_have_no_bytes),
        cmocka_unit_test(blocks_are_silent_whether_they_come_or_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
