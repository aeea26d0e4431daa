/* Traffic of the 2020 draft, held to the results in tests/captures/README.md. */
#include "base/bounds.h"
#include "codec/codec.h"
#include "support/capture.h"
#include "wire/wire.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { MAX_BLOCKS = 120, ROOM_BYTES = 2048, ROOM_FRAMES = 480, MAX_STREAMS = 2, MAX_ITEMS = 8 };

struct stream {
    int32_t salt;
    struct format format;
    int blocks;
    struct block {
        int32_t total_bytes, count;
        uint32_t arrived; /* a bit for each fragment */
        uint8_t bytes[ROOM_BYTES];
    } block[MAX_BLOCKS];
};

/* All that was said in one capture. */
static struct record {
    int streams;
    struct stream stream[MAX_STREAMS];
    int kinds[MESSAGE_SINK_PONG + 1];
    int to_all, onset;
    int items;
    struct resend_item item[MAX_ITEMS];
} record;

static struct stream *stream_with(int32_t salt)
{
    for (int i = 0; i < record.streams; i++)
        if (record.stream[i].salt == salt) return &record.stream[i];
    assert_true(record.streams < MAX_STREAMS);
    record.stream[record.streams].salt = salt;
    return &record.stream[record.streams++];
}

static void note_data(struct stream *stream, const struct data_message *data)
{
    const struct fragment *fragment = &data->fragment;
    assert_true(fragment->seq < MAX_BLOCKS && fragment->total_bytes <= ROOM_BYTES);
    assert_float_equal(data->measured_rate_hz, 48000, 480);
    record.onset = data->onset;
    if (fragment->seq >= stream->blocks) stream->blocks = fragment->seq + 1;
    struct block *block = &stream->block[fragment->seq];
    block->total_bytes = fragment->total_bytes;
    block->count = fragment->count;
    block->arrived |= 1U << fragment->index;
    memcpy(block->bytes + fragment_offset(fragment), fragment->bytes, fragment->size);
}

static void note(const struct message *message)
{
    const bool is_for_sink = message_is_for_sink(message);
    assert_int_equal(message->from_id, is_for_sink ? 1 : 2);
    if (message->to_id == ANY_ID)
        record.to_all++;
    else
        assert_int_equal(message->to_id, is_for_sink ? 2 : 1);

    record.kinds[message->kind]++;
    if (message->kind == MESSAGE_DATA) note_data(stream_with(message->salt), &message->data);
    if (message->kind == MESSAGE_FORMAT) {
        assert_false(message->format.is_timed);
        stream_with(message->salt)->format = message->format.format;
    }
    for (int i = 0; message->kind == MESSAGE_RESEND && i < message->resend.count; i++) {
        assert_true(record.items < MAX_ITEMS && message->salt == record.stream[0].salt);
        record.item[record.items++] = message->resend.items[i];
    }
}

/* Every packet must parse, and be written again as the same bytes. */
static void replay(const char *name)
{
    memset(&record, 0, sizeof record);
    struct capture capture = capture_load(name);
    for (int i = 0; i < capture.count; i++) {
        const struct captured_packet *packet = &capture.packets[i];
        struct wire_parsed parsed;
        assert_int_equal(wire_parse(packet->bytes, packet->size, &parsed), WIRE_OK);
        assert_int_equal(message_is_for_sink(&parsed.message), packet->is_to_sink);
        note(&parsed.message);

        uint8_t written[MAX_PACKET_BYTES];
        assert_int_equal(wire_write(&parsed.message, written, sizeof written), packet->size);
        assert_memory_equal(written, packet->bytes, packet->size);
    }
    capture_free(&capture);
}

static void expect_sine_in_block(const struct format *format, int seq, struct planes block)
{
    static const double pcm_errors[] = {6e-5, 2e-7, 1e-8, 1e-8};
    const bool is_opus = format->codec == CODEC_OPUS;
    const double allowed = is_opus ? 5e-3 : pcm_errors[format->encoding];
    const int first = seq * format->block_frames;
    if (is_opus && first < 4800) return;
    for (int c = 0; c < format->channels; c++) {
        for (int i = 0; i < format->block_frames; i++) {
            const double expected = capture_sine(c, first + i - (is_opus ? 312 : 0));
            const double error = fabs(planes_channel(block, c)[i] - expected);
            if (!(error <= allowed)) fail_msg("seq %d, channel %d is off by %g", seq, c, error);
        }
    }
}

/* The first `blocks` of a stream. */
static void expect_sine(const struct stream *stream, struct format format, int blocks)
{
    assert_true(format_equal(&stream->format, &format));
    float samples[2 * ROOM_FRAMES];
    const struct planes planes = {samples, ROOM_FRAMES};
    struct decoder *decoder = decoder_create(&format);
    for (int seq = 0; seq < blocks; seq++) {
        const struct block *block = &stream->block[seq];
        assert_int_equal(block->arrived, (1U << block->count) - 1);
        assert_true(decoder_decode(decoder, block->bytes, (size_t)block->total_bytes, planes));
        expect_sine_in_block(&format, seq, planes);
    }
    decoder_destroy(decoder);
}

static struct format pcm(enum pcm_encoding encoding, int channels, int block_frames)
{
    return (struct format){CODEC_PCM, channels, 48000, block_frames, .encoding = encoding};
}

static void expect_capture(const char *name, struct format format, int blocks)
{
    replay(name);
    assert_int_equal(record.stream[0].blocks, blocks);
    expect_sine(&record.stream[0], format, blocks);
}

static void pcm_in_each_width(void **state)
{
    (void)state;
    expect_capture("draft-pcm-int16", pcm(PCM_INT16, 2, 64), 48);
    expect_capture("draft-pcm-int24", pcm(PCM_INT24, 2, 64), 36);
    expect_capture("draft-pcm-float32", pcm(PCM_FLOAT32, 1, 64), 48);
}

static void blocks_in_fragments(void **state)
{
    (void)state;
    expect_capture("draft-frames", pcm(PCM_FLOAT32, 2, 256), 12);
    assert_int_equal(record.stream[0].block[11].count, 5);
}

static void a_format_change(void **state)
{
    (void)state;
    expect_capture("draft-format-change", pcm(PCM_INT16, 2, 64), 15);
    assert_int_equal(record.stream[1].blocks, 12);
    expect_sine(&record.stream[1], pcm(PCM_FLOAT64, 2, 64), 12);
}

static void opus_and_a_ping(void **state)
{
    (void)state;
    expect_capture("draft-opus", (struct format){.codec = CODEC_OPUS, 2, 48000, 480}, 120);
    const struct encoder_tuning tuning = record.stream[0].format.tuning;
    assert_true(tuning.bitrate == 144000 && tuning.complexity == 9);
    assert_int_equal(tuning.content, OPUS_CONTENT_AUTO);
    assert_int_equal(record.kinds[MESSAGE_ALIVE], 1);
}

static void resent_fragments(void **state)
{
    (void)state;
    static const struct resend_item expected[] = {{5, ALL_FRAGMENTS}, {10, 1}, {15, 0}, {15, 2}};
    expect_capture("draft-resend", pcm(PCM_INT16, 2, 256), 23);
    assert_int_equal(record.items, 4);
    assert_memory_equal(record.item, expected, sizeof expected);
}

static void a_requested_format(void **state)
{
    (void)state;
    expect_capture("draft-request", pcm(PCM_INT16, 1, 64), 36);
    assert_int_equal(record.kinds[MESSAGE_REQUEST], 2);
    assert_int_equal(record.kinds[MESSAGE_FORMAT], 2);
}

static void a_stream_to_every_sink(void **state)
{
    (void)state;
    expect_capture("draft-wildcard", pcm(PCM_INT16, 1, 64), 36);
    assert_int_equal(record.onset, 1);
    assert_int_equal(record.to_all, 1 + 35); /* the format, and all blocks but the resent one */
}

static void empty_blocks(void **state)
{
    (void)state;
    replay("draft-empty-blocks");
    const struct stream *stream = &record.stream[0];
    assert_int_equal(stream->blocks, 97);
    expect_sine(stream, pcm(PCM_INT16, 1, 64), 22);
    for (int seq = 0; seq < stream->blocks; seq++) {
        assert_int_equal(stream->block[seq].arrived, 1);
        assert_int_equal(stream->block[seq].total_bytes, seq >= 22 && seq <= 43 ? 0 : 128);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pcm_in_each_width),      cmocka_unit_test(blocks_in_fragments),
        cmocka_unit_test(a_format_change),        cmocka_unit_test(opus_and_a_ping),
        cmocka_unit_test(resent_fragments),       cmocka_unit_test(a_requested_format),
        cmocka_unit_test(a_stream_to_every_sink), cmocka_unit_test(empty_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
