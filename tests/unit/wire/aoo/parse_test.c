/* Packets are made by liblo, from text as in examples.h. */
#include "base/bounds.h"
#include "unit/wire/aoo/examples.h"
#include "wire/wire.h"

#include <lo/lo.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { ROOM_BYTES = 16384 };

#define PCM "/AoO/2/format iiiiisb 1 9 2 48000 64 pcm "
#define OPUS "/AoO/2/format iiiiisb 1 9 2 48000 480 opus "
#define DATA "/AoO/2/data iiidiiiib 1 9 "
#define CUE "/AoO/2/cue iiidiiiiib 1 9 "
#define TIME "/AoO/2/time idddhddddd 1 "
#define ZERO "00000000"
#define NO_METADATA ZERO ZERO

static uint8_t packet[ROOM_BYTES];
static size_t packet_size;
static struct wire_parsed parsed;
static const struct message *const message = &parsed.message;

/* liblo makes no empty blobs. An int 0 has the same bytes, and parse() puts the tag right. */
static void add_blob(lo_message osc, const char *hex)
{
    static uint8_t bytes[ROOM_BYTES];
    const size_t size = strlen(hex) / 2;
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)strtol((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
    lo_blob blob = lo_blob_new((int32_t)size, bytes);
    assert_int_equal(size > 0 ? lo_message_add_blob(osc, blob) : lo_message_add_int32(osc, 0), 0);
    lo_blob_free(blob);
}

static enum wire_result parse(const char *text)
{
    static char words[ROOM_BYTES];
    snprintf(words, sizeof words, "%s", text);
    const char *address = strtok(words, " ");
    const char *tags = strtok(NULL, " ");
    lo_message osc = lo_message_new();
    for (const char *tag = tags; tag && *tag; tag++) {
        const char *word = strtok(NULL, " ");
        if (!word) fail_msg("an argument is missing in %s", text);
        if (*tag == 'i') lo_message_add_int32(osc, (int32_t)strtol(word, NULL, 10));
        if (*tag == 'h') lo_message_add_int64(osc, strtoll(word, NULL, 10));
        if (*tag == 'f') lo_message_add_float(osc, strtof(word, NULL));
        if (*tag == 'd') lo_message_add_double(osc, strtod(word, NULL));
        if (*tag == 's') lo_message_add_string(osc, word);
        if (*tag == 'b') add_blob(osc, word);
    }
    assert_null(strtok(NULL, " "));
    lo_message_serialise(osc, address, packet, &packet_size);
    lo_message_free(osc);
    if (tags) memcpy(packet + lo_strsize(address) + 1, tags, strlen(tags) + 1);
    return wire_parse(packet, packet_size, &parsed);
}

static void expect(enum wire_result expected, const char *text)
{
    const enum wire_result result = parse(text);
    if (result != expected) fail_msg("result %d instead of %d for %s", result, expected, text);
}

/* Writing is checked against liblo on its own, and loses no field, so it can judge parsing. */
static void expect_parsed(const struct message *expected)
{
    uint8_t ours[MAX_PACKET_BYTES], theirs[MAX_PACKET_BYTES];
    const size_t size = wire_write(expected, theirs, sizeof theirs);
    assert_int_equal(wire_write(message, ours, sizeof ours), size);
    assert_memory_equal(ours, theirs, size);
}

static void every_example_parses_whatever_bytes_trail_it(void **state)
{
    (void)state;
    for (int i = 0; i < EXAMPLE_COUNT; i++) {
        expect(WIRE_OK, EXAMPLES[i].text);
        memcpy(packet + packet_size, packet, packet_size); /* as the draft glues its resends */
        for (size_t size = packet_size; size <= 2 * packet_size; size++) {
            assert_int_equal(wire_parse(packet, size, &parsed), WIRE_OK);
            expect_parsed(&EXAMPLES[i].message);
        }
    }
}

static void only_our_own_verbs_may_gain_arguments(void **state)
{
    (void)state;
    for (int i = 0; i < EXAMPLE_COUNT; i++) {
        const struct message *example = &EXAMPLES[i].message;
        const char *text = EXAMPLES[i].text;
        const char *arguments = strchr(strchr(text, ' ') + 1, ' ');
        char longer[1024];
        snprintf(longer, sizeof longer, "%.*sis%s 5 new", (int)(arguments - text), text, arguments);
        const bool is_original = strstr(text, "/format ") || strstr(text, "/data ") ||
                                 strstr(text, "/request ") || strstr(text, "/resend ") ||
                                 strstr(text, "/ping ");
        expect(is_original ? WIRE_MALFORMED : WIRE_OK, longer);
        if (!is_original) expect_parsed(example);
    }
}

static void other_addresses_are_foreign(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "/aoo/sink/2/ping i 1", "/AOO/2/ping i 1",  "/AoO/ping i 1",   "/AoO//ping i 1",
        "/AoO/-1/ping i 1",     "/AoO/2x/ping i 1", "/AoO/?/data i 1", "/AoO/2/pings i 1",
        "/AoO/2/ping/ i 1",     "/AoO/2/",          "/AoO/2",          "/AoO",
    };
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) expect(WIRE_FOREIGN, texts[i]);
    assert_int_equal(wire_parse((const uint8_t *)"\x81\0\2\1\0\0\0", 8, &parsed), WIRE_FOREIGN);
    assert_int_equal(wire_parse((const uint8_t *)"#bundle", 8, &parsed), WIRE_FOREIGN);
    assert_int_equal(wire_parse(NULL, 0, &parsed), WIRE_FOREIGN);
}

static const char *const MALFORMED[] = {
    "/AoO/2/ping",
    "/AoO/2/ping f 1",
    "/AoO/2/ping i -1",
    "/AoO/*/request i 1",
    "/AoO/2147483648/ping i 1",
    "/AoO/18446744073709551618/ping i 1",
    "/AoO/2/recall ii 1 -9",
    "/AoO/2/format iiiisb 1 2 48000 64 pcm " ZERO,
    "/AoO/2/format iiiiisb -1 9 2 48000 64 flac -",
    PCM "000000",
    OPUS ZERO ZERO,
    PCM ZERO "616f6f7e",
    PCM ZERO "616f6f7effffffff" TAIL_FIELDS ZERO ZERO NO_METADATA,
    PCM ZERO "616f6f7e00000054" TAIL_FIELDS ZERO NO_METADATA,
    PCM ZERO TAIL_HEAD TAIL_FIELDS ZERO ZERO,
    PCM ZERO TAIL_HEAD TAIL_FIELDS ZERO ZERO ZERO "0000000261",
    PCM ZERO TAIL_HEAD TAIL_CLOCK TAIL_TIMES "ffffffff" ZERO ZERO ZERO NO_METADATA,
    "/AoO/2/data iiifiiiib 1 9 0 48000 0 2 1 0 6162",
    DATA "-1 48000 0 2 1 0 6162",        /* seq */
    DATA "0 48000 -1 2 1 0 6162",        /* onset */
    DATA "0 48000 0 4 2 2 6162",         /* index at the count */
    DATA "0 48000 0 4 2 -1 6162",        /* index below 0 */
    DATA "0 48000 0 1 1 0 6162",         /* longer than the block */
    DATA "0 48000 0 3 1 0 6162",         /* the only one, yet shorter */
    DATA "0 48000 0 5 4 2 6162",         /* past the end */
    DATA "0 48000 0 4 3 0 6162",         /* nothing left for the last */
    DATA "0 48000 0 2 2 1 6162",         /* nothing left for the first */
    DATA "0 48000 0 7 3 2 6162",         /* the others cannot be equal */
    DATA "0 48000 0 4 2 0 -",            /* empty, in a block that is not */
    DATA "0 48000 0 0 0 0 6162",         /* and the reverse */
    DATA "0 48000 0 0 2 0 -",            /* empty, in two parts */
    DATA "0 48000 0 1048577 2 0 6162",   /* MAX_BLOCK_BYTES */
    DATA "0 48000 0 40000 16385 0 6162", /* MAX_FRAGMENTS */
    CUE "0 0 0 0 0 0 0 -",
    CUE "0 0 0 0 65536 2 0 6162",
    CUE "0 nan 0 0 2 1 0 6162",
    CUE "0 0 -1 0 2 1 0 6162",
    CUE "0 0 0 -1 2 1 0 6162",
    "/AoO/2/extent iiiih 1 9 -1 0 0",
    "/AoO/2/extent iiiih 1 9 0 3 0",
    "/AoO/2/extent iiiih 1 9 0 1 -1",
    "/AoO/2/extent iiiih 1 9 0 1 281474976710657",
    "/AoO/2/resend ii 1 9",
    "/AoO/2/resend iib 1 9 " ZERO ZERO,
    "/AoO/2/resend iiiii 1 9 5 0 6",
    "/AoO/2/resend iiii 1 9 -5 0",
    "/AoO/2/urge iiii 1 9 5 -2",
    "/AoO/2/probe id 1 1.1e10",
    "/AoO/2/call ihd 1 0 -inf",
    "/AoO/2/report iddddf 1 0 0 0 0 1.5",
    TIME "0 0 0 0 0 0 0.84 0 0",
    TIME "0 0 0 0 0 0 1.16 0 0",
    TIME "0 0 0 0 0 0 1 -0.1 0",
    TIME "0 0 0 0 0 0 1 10.1 0",
};

static void broken_messages_are_malformed(void **state)
{
    (void)state;
    for (size_t i = 0; i < sizeof MALFORMED / sizeof *MALFORMED; i++)
        expect(WIRE_MALFORMED, MALFORMED[i]);
}

static void expect_refusal(const char *text, const char *words)
{
    expect(WIRE_REFUSED, text);
    assert_non_null(strstr(parsed.refusal, words));
    assert_true(message->kind == MESSAGE_FORMAT && message->to_id == 2 && message->from_id == 1 &&
                message->salt == 9);
}

static void formats_that_we_cannot_play_are_refused_with_a_reason(void **state)
{
    (void)state;
    expect_refusal("/AoO/2/format iiiiisb 1 9 2 48000 64 flac -", "pcm, opus or null");
    expect_refusal("/AoO/2/format iiiiisb 1 9 257 48000 64 pcm " ZERO, "256 channels");
    expect_refusal("/AoO/2/format iiiiisb 1 9 2 -1 64 null -", "384000");
    expect_refusal("/AoO/2/format iiiiisb 1 9 2 48000 2147483647 pcm " ZERO, "8192");
    expect_refusal("/AoO/2/format iiiiisb 1 9 256 48000 8192 pcm " ZERO, "1 MiB");
    expect_refusal("/AoO/2/format iiiiisb 1 9 2 48000 64 opus " ZERO ZERO ZERO, "2.5, 5");
    expect_refusal(PCM "00000004", "int16");
    expect_refusal(PCM "ffffffff", "int16");
}

static void metadata_has_a_limit(void **state)
{
    (void)state;
    char text[ROOM_BYTES];
    for (int size = MAX_METADATA_BYTES; size <= MAX_METADATA_BYTES + 1; size++) {
        const bool fits = size == MAX_METADATA_BYTES;
        snprintf(text, sizeof text, "/AoO/2/invite iiib 1 7 0 %0*d", 2 * size, 0);
        expect(fits ? WIRE_OK : WIRE_MALFORMED, text);
        snprintf(text, sizeof text, PCM ZERO TAIL_HEAD TAIL_FIELDS ZERO ZERO ZERO "%08x%0*d", size,
                 2 * size, 0);
        expect(fits ? WIRE_OK : WIRE_REFUSED, text);
    }
    assert_non_null(strstr(parsed.refusal, "3072"));
}

static void options_may_be_longer_than_we_know(void **state)
{
    (void)state;
    const struct format_message *format = &message->format;
    expect(WIRE_OK, PCM ZERO "616f6f7e00000060" TAIL_FIELDS "fffffffe" ZERO "1111111122222222"
                             "00000001000000026869ffff");
    assert_true(format->is_timed && format->first_cue == 7 && !format->follows_on);
    assert_true(format->metadata.type == DATA_TEXT && format->metadata.size == 2);
    assert_memory_equal(format->metadata.bytes, "hi", 2);

    expect(WIRE_OK, PCM ZERO "616f6f2100000058" TAIL_FIELDS ZERO ZERO NO_METADATA);
    assert_true(!format->is_timed && format->clock.timeline == 0 && format->clock.card.slope == 0);
    assert_true(format->origin == 0 && format->first_cue == 0 && format->metadata.size == 0);
    expect(WIRE_OK, PCM ZERO "616f6f");
}

static void opus_options_are_never_a_reason_to_refuse(void **state)
{
    (void)state;
    const struct format *format = &message->format.format;
    expect(WIRE_OK,
           OPUS "80000000000000630000002a" TAIL_HEAD TAIL_FIELDS ZERO "00000007" NO_METADATA);
    assert_int_equal(format->tuning.bitrate, BITRATE_AUTO);
    assert_int_equal(format->tuning.complexity, DEFAULT_COMPLEXITY);
    assert_int_equal(format->tuning.content, OPUS_CONTENT_AUTO);
    assert_int_equal(format->mode, OPUS_MODE_AUDIO);
}

static void a_senseless_measured_rate_is_unknown(void **state)
{
    (void)state;
    static const char *const rates[] = {"0", "-48000", "nan", "inf", "-inf"};
    for (size_t i = 0; i < sizeof rates / sizeof *rates; i++) {
        char text[128];
        snprintf(text, sizeof text, DATA "0 %s 0 2 1 0 6162", rates[i]);
        expect(WIRE_OK, text);
        assert_true(message->data.measured_rate_hz == 0);
    }
}

static void an_empty_block_may_claim_one_fragment(void **state)
{
    (void)state;
    expect(WIRE_OK, DATA "5 48000 0 0 1 0 -");
    const struct fragment *fragment = &message->data.fragment;
    assert_true(fragment->seq == 5 && fragment->count == 0 && fragment_offset(fragment) == 0);
}

static void a_long_resend_list_keeps_its_first_items(void **state)
{
    (void)state;
    lo_message osc = lo_message_new();
    for (int i = 0; i < 2 + 2 * (MAX_RESEND_ITEMS + 100); i++) lo_message_add_int32(osc, i);
    lo_message_serialise(osc, "/AoO/1/resend", packet, &packet_size);
    lo_message_free(osc);
    assert_int_equal(wire_parse(packet, packet_size, &parsed), WIRE_OK);
    assert_int_equal(message->resend.count, MAX_RESEND_ITEMS);
    for (int i = 0; i < MAX_RESEND_ITEMS; i++) {
        assert_int_equal(message->resend.items[i].seq, 2 + 2 * i);
        assert_int_equal(message->resend.items[i].fragment, 3 + 2 * i);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_example_parses_whatever_bytes_trail_it),
        cmocka_unit_test(only_our_own_verbs_may_gain_arguments),
        cmocka_unit_test(other_addresses_are_foreign),
        cmocka_unit_test(broken_messages_are_malformed),
        cmocka_unit_test(formats_that_we_cannot_play_are_refused_with_a_reason),
        cmocka_unit_test(metadata_has_a_limit),
        cmocka_unit_test(options_may_be_longer_than_we_know),
        cmocka_unit_test(opus_options_are_never_a_reason_to_refuse),
        cmocka_unit_test(a_senseless_measured_rate_is_unknown),
        cmocka_unit_test(an_empty_block_may_claim_one_fragment),
        cmocka_unit_test(a_long_resend_list_keeps_its_first_items),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
