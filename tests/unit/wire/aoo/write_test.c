#include "base/bounds.h"
#include "unit/wire/aoo/examples.h"
#include "wire/wire.h"

#include <inttypes.h>
#include <lo/lo.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { TEXT_BYTES = 1024 };

static uint8_t packet[MAX_PACKET_BYTES];
static const uint8_t payload[MAX_PACKET_BYTES];

static void append_argument(char *text, char tag, const void *argument)
{
    lo_arg value; /* liblo aligns doubles to 4 bytes only */
    memcpy(&value, argument, tag == 'h' || tag == 'd' ? 8 : 4);
    char *end = text + strlen(text);
    if (tag == 'i') sprintf(end, " %" PRId32, value.i);
    if (tag == 'h') sprintf(end, " %" PRId64, value.h);
    if (tag == 'f') sprintf(end, " %.9g", value.f);
    if (tag == 'd') sprintf(end, " %.17g", value.d);
    if (tag == 's') sprintf(end, " %s", (const char *)argument);
    if (tag != 'b') return;
    end += sprintf(end, value.i > 0 ? " " : " -");
    for (int i = 0; i < value.i; i++)
        end += sprintf(end, "%02x", ((const uint8_t *)argument)[4 + i]);
}

static void liblo_reads_every_message_with_its_types_and_values(void **state)
{
    (void)state;
    for (int i = 0; i < EXAMPLE_COUNT; i++) {
        memset(packet, 0xee, sizeof packet);
        const size_t size = wire_write(&EXAMPLES[i].message, packet, sizeof packet);
        lo_message message = lo_message_deserialise(packet, size, NULL);
        if (!message) fail_msg("liblo refuses %s", EXAMPLES[i].text);

        char text[TEXT_BYTES];
        const char *tags = lo_message_get_types(message);
        sprintf(text, "%s %s", lo_get_path(packet, (ssize_t)size), tags);
        for (int k = 0; tags[k]; k++)
            append_argument(text, tags[k], lo_message_get_argv(message)[k]);
        assert_string_equal(text, EXAMPLES[i].text);
        lo_message_free(message);
    }
}

static void a_message_that_does_not_fit_gives_zero(void **state)
{
    (void)state;
    for (int i = 0; i < EXAMPLE_COUNT; i++) {
        const size_t size = wire_write(&EXAMPLES[i].message, packet, sizeof packet);
        for (size_t capacity = 1; capacity <= size; capacity++) {
            uint8_t *exact = malloc(capacity);
            assert_int_equal(wire_write(&EXAMPLES[i].message, exact, capacity),
                             capacity == size ? size : 0);
            free(exact);
        }
    }
}

static bool fits(struct message message, size_t packet_bytes)
{
    message.to_id = INT32_MAX;
    return wire_write(&message, packet, packet_bytes) > 0;
}

static void a_full_fragment_fits_every_packet_size(void **state)
{
    (void)state;
    for (size_t size = MIN_SOURCE_PACKET_BYTES; size <= MAX_PACKET_BYTES; size++) {
        const struct fragment block = {.size = size - FRAGMENT_OVERHEAD_BYTES, .bytes = payload};
        const struct fragment cue = {.size = size - CUE_OVERHEAD_BYTES, .bytes = payload};
        assert_true(fits((struct message){MESSAGE_DATA, .data.fragment = block}, size));
        assert_true(fits((struct message){MESSAGE_CUE, .cue.fragment = cue}, size));
    }
}

static void the_largest_metadata_fits_one_packet(void **state)
{
    (void)state;
    const struct typed_data metadata = {DATA_RAW, MAX_METADATA_BYTES, payload};
    const struct format_message format = {{.codec = CODEC_OPUS}, true, .metadata = metadata};
    assert_true(fits((struct message){MESSAGE_FORMAT, .format = format}, MAX_PACKET_BYTES));
    assert_true(
        fits((struct message){MESSAGE_INVITE, .invitation.metadata = metadata}, MAX_PACKET_BYTES));
}

static void the_resend_capacity_is_exact(void **state)
{
    (void)state;
    static const struct resend_item items[MAX_RESEND_ITEMS];
    for (size_t size = MIN_SINK_PACKET_BYTES; size <= MAX_PACKET_BYTES; size++) {
        struct message message = {MESSAGE_RESEND, .resend = {0, wire_resend_capacity(size), items}};
        assert_true(fits(message, size));
        message.resend.count++;
        assert_false(fits(message, size));
    }
    assert_int_equal(wire_resend_capacity(0), 1);
    assert_int_equal(wire_resend_capacity(SIZE_MAX), MAX_RESEND_ITEMS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(liblo_reads_every_message_with_its_types_and_values),
        cmocka_unit_test(a_message_that_does_not_fit_gives_zero),
        cmocka_unit_test(a_full_fragment_fits_every_packet_size),
        cmocka_unit_test(the_largest_metadata_fits_one_packet),
        cmocka_unit_test(the_resend_capacity_is_exact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
