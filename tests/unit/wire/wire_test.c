/* No packet, however damaged, gets past wire_parse() without keeping the promises in wire.h. */
#include "wire/wire.h"

#include "base/bounds.h"
#include "unit/wire/aoo/examples.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { MUTATIONS = 20000 };

/* As whole words, or as the top halves of doubles. */
static const uint32_t EDGES[] = {
    0,          1,          2,          3,          255,        256,        257,
    8193,       16384,      16385,      65535,      65536,      0x100000,   0x100001,
    0x7fffffff, 0x80000000, 0xffffffff, 0xfffffffe, 0x7ff00000, 0xfff00000, 0x7ff80000,
    0x7f800000, 0x4202a060, 0xc202a060, 0x40240001, 0xbf500000, 0x3fecc000, 0x3ff1a000,
};

static const uint8_t *packet_begin, *packet_end;

static void expect_inside_packet(const uint8_t *bytes, size_t size)
{
    assert_true(size == 0 || (bytes >= packet_begin && size <= (size_t)(packet_end - bytes)));
}

static void expect_time(double seconds)
{
    assert_true(fabs(seconds) <= 1e10);
}

static void expect_clock(const struct source_clock *clock)
{
    expect_time(clock->card.x);
    expect_time(clock->card.y);
    expect_time(clock->wall_offset);
    assert_true(clock->card.slope >= 0.85 && clock->card.slope <= 1.15);
    assert_true(clock->burst_seconds >= 0 && clock->burst_seconds <= 10);
}

static void expect_metadata(struct typed_data metadata)
{
    assert_true(metadata.type >= 0 && metadata.size <= MAX_METADATA_BYTES);
    expect_inside_packet(metadata.bytes, metadata.size);
}

static void expect_format(const struct format_message *format)
{
    assert_null(format_problem(&format->format));
    if (format->is_timed) expect_clock(&format->clock);
    expect_time(format->origin);
    expect_time(format->stamp_seconds);
    assert_true(format->lag_seconds >= 0 && format->lag_seconds <= 10);
    assert_true(format->stamp_seconds >= 0 && format->first_seq >= 0 && format->first_cue >= 0);
    expect_metadata(format->metadata);
}

static void expect_fragment(const struct fragment *fragment, int least_bytes, int most_bytes)
{
    assert_true(fragment->seq >= 0);
    assert_in_range(fragment->total_bytes, least_bytes, most_bytes);
    const size_t total = (size_t)fragment->total_bytes;
    assert_true(fragment->size <= total && fragment_offset(fragment) <= total - fragment->size);
    expect_inside_packet(fragment->bytes, fragment->size);
    if (total == 0) {
        assert_true(fragment->count == 0 && fragment->index == 0);
    } else {
        assert_in_range(fragment->count, 1, MAX_FRAGMENTS);
        assert_in_range(fragment->index, 0, fragment->count - 1);
        assert_true(fragment->size > 0 && fragment->count <= fragment->total_bytes);
    }
}

static void expect_resend(const struct resend_message *resend)
{
    assert_in_range(resend->count, 1, MAX_RESEND_ITEMS);
    for (int i = 0; i < resend->count; i++) {
        const struct resend_item item = resend->items[i];
        assert_true(item.seq >= 0 && item.fragment >= -1 && item.fragment < MAX_FRAGMENTS);
    }
}

static void expect_ping(const struct ping_message *ping)
{
    const double times[] = {ping->sent, ping->received, ping->answered, ping->wall_offset};
    for (size_t i = 0; i < sizeof times / sizeof *times; i++) expect_time(times[i]);
    assert_true(ping->loss >= 0 && ping->loss <= 1);
}

static void expect_body(const struct message *message)
{
    switch (message->kind) {
    case MESSAGE_FORMAT: expect_format(&message->format); break;
    case MESSAGE_DATA:
        expect_fragment(&message->data.fragment, 0, MAX_BLOCK_BYTES);
        assert_true(isfinite(message->data.measured_rate_hz));
        assert_true(message->data.measured_rate_hz >= 0 && message->data.onset >= 0);
        break;
    case MESSAGE_CUE:
        expect_fragment(&message->cue.fragment, 1, MAX_CUE_BYTES);
        expect_time(message->cue.position);
        assert_true(message->cue.channel >= 0 && message->cue.type >= 0);
        break;
    case MESSAGE_EXTENT:
        assert_true(message->extent.cues >= 0);
        assert_in_range(message->extent.end, STREAM_GOES_ON, STREAM_CUT);
        assert_in_range(message->extent.frames, 0, INT64_C(1) << 48);
        break;
    case MESSAGE_RESEND: expect_resend(&message->resend); break;
    case MESSAGE_INVITE: expect_metadata(message->invitation.metadata); break;
    case MESSAGE_SOURCE_PONG:
        expect_clock(&message->ping.clock);
        expect_ping(&message->ping);
        break;
    case MESSAGE_SOURCE_PING:
    case MESSAGE_SINK_PING:
    case MESSAGE_SINK_PONG: expect_ping(&message->ping); break;
    case MESSAGE_REPAIR:
        assert_in_range(message->repair.span, 1, MAX_REPAIR_SPAN);
        assert_in_range(repair_fragment(&message->repair, 0, message->repair.first_index).size, 1,
                        message->repair.size);
        break;
    case MESSAGE_FEEDBACK:
        assert_true(isfinite(message->feedback.time + message->feedback.delay_seconds));
        assert_true(message->feedback.bytes >= 0 && message->feedback.noise_seconds >= 0);
        break;
    case MESSAGE_CHECK:
    case MESSAGE_CHECKED: assert_in_range(message->check.path, 0, MAX_SINK_PATHS - 1); break;
    default: assert_in_range(message->kind, MESSAGE_FORMAT, MESSAGE_SINK_PONG);
    }
}

/* Parses a copy of exactly this size, so that ASan sees any read past it. */
static enum wire_result parse_and_check(const uint8_t *bytes, size_t size)
{
    static struct wire_parsed parsed;
    uint8_t *packet = memcpy(malloc(size), bytes, size);
    packet_begin = packet;
    packet_end = packet + size;
    memset(&parsed.message, 0xff, sizeof parsed.message);

    const enum wire_result result = wire_parse(packet, size, &parsed);
    const struct message *message = &parsed.message;
    if (result == WIRE_OK || result == WIRE_REFUSED) {
        assert_true(message->to_id >= (message_is_for_sink(message) ? ANY_ID : 0));
        assert_true(message->from_id >= 0 && message->salt >= 0);
    }
    if (result == WIRE_OK) expect_body(message);
    if (result == WIRE_REFUSED) assert_true(message->kind == MESSAGE_FORMAT && *parsed.refusal);
    free(packet);
    return result;
}

static void every_truncation_is_noticed(void **state)
{
    (void)state;
    for (int i = 0; i < EXAMPLE_COUNT; i++) {
        uint8_t packet[MAX_PACKET_BYTES];
        const size_t size = wire_write(&EXAMPLES[i].message, packet, sizeof packet);
        assert_int_equal(parse_and_check(packet, size), WIRE_OK);
        for (size_t cut = 1; cut < size; cut++)
            assert_int_equal(parse_and_check(packet, cut),
                             cut < strlen("/AoO/") ? WIRE_FOREIGN : WIRE_MALFORMED);
    }
}

static void set_word(uint8_t *packet, size_t index, uint32_t word)
{
    for (size_t i = 0; i < 4; i++) packet[4 * index + i] = (uint8_t)(word >> (24 - 8 * i));
}

static void mutate(uint8_t *packet, size_t size)
{
    const size_t at = (size_t)rand() % size;
    switch (rand() % 4) {
    case 0: packet[at] ^= (uint8_t)(1U << rand() % 8); break;
    case 1: packet[at] = (uint8_t)rand(); break;
    case 2: packet[at] = (uint8_t) "ihfdsb*/09"[rand() % 11]; break;
    default: set_word(packet, at / 4, EDGES[(size_t)rand() % (sizeof EDGES / sizeof *EDGES)]);
    }
}

static void mutations_keep_the_promises(void **state)
{
    (void)state;
    int results[WIRE_REFUSED + 1] = {0};
    srand(1);
    for (int i = 0; i < EXAMPLE_COUNT; i++) {
        uint8_t whole[MAX_PACKET_BYTES], packet[MAX_PACKET_BYTES];
        const size_t size = wire_write(&EXAMPLES[i].message, whole, sizeof whole);
        for (int k = 0; k < MUTATIONS; k++) {
            memcpy(packet, whole, size);
            for (int changes = k % 3; changes >= 0; changes--) mutate(packet, size);
            results[parse_and_check(packet, k % 8 == 0 ? 1 + (size_t)rand() % size : size)]++;
        }
    }
    for (int result = WIRE_OK; result <= WIRE_REFUSED; result++)
        assert_true(results[result] > MUTATIONS / 10);
}

static void every_way_to_split_a_block_parses(void **state)
{
    (void)state;
    static const uint8_t block[40];
    for (int total = 1; total <= (int)sizeof block; total++) {
        for (int step = 1; step <= total; step++) {
            const int count = (total + step - 1) / step;
            for (int index = 0; index < count; index++) {
                const int size = index == count - 1 ? total - index * step : step;
                const struct fragment fragment = {0, total, count, index, (size_t)size, block};
                const struct message message = {MESSAGE_DATA, .data.fragment = fragment};
                uint8_t packet[MAX_PACKET_BYTES];
                const size_t packet_size = wire_write(&message, packet, sizeof packet);
                assert_int_equal(parse_and_check(packet, packet_size), WIRE_OK);
                assert_int_equal(fragment_offset(&fragment), index * step);
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_truncation_is_noticed),
        cmocka_unit_test(mutations_keep_the_promises),
        cmocka_unit_test(every_way_to_split_a_block_parses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
