#define _GNU_SOURCE
#include "peers/discovery_message.h"

#include "unit/os/plain.h"

#include <iconv.h>
#include <lo/lo.h>
#include <stdlib.h>

static const struct discovery_message EXAMPLE = {
    DISCOVERY_ANNOUNCE, {0x0123456789abcdef, ROLE_SINK, 9000, 1, "Geige 1"}, 0};

/* As printed in docs/discovery.md. */
static const char EXAMPLE_BYTES[] = "/AoO/announce\0\0\0,hisiis\0\x01\x23\x45\x67\x89\xab\xcd\xef"
                                    "\0\0\0\0sink\0\0\0\0\0\0\x23\x28\0\0\0\x01Geige 1";

/* From a copy of exactly that size, so that ASan sees a read past it. */
static bool parse(const void *bytes, size_t size, struct discovery_message *message)
{
    uint8_t *copy = malloc(size ? size : 1);
    memcpy(copy, bytes, size);
    const bool is_parsed = discovery_message_parse(copy, size, message);
    free(copy);
    return is_parsed;
}

static bool parse_from_liblo(const char *role, int port, int id, const char *name,
                             struct discovery_message *message)
{
    lo_message osc = lo_message_new();
    lo_message_add_int64(osc, -2);
    lo_message_add_int32(osc, 7);
    lo_message_add_string(osc, role);
    lo_message_add_int32(osc, port);
    lo_message_add_int32(osc, id);
    lo_message_add_string(osc, name);
    lo_message_add_float(osc, 1); /* from a later version */
    uint8_t bytes[1024];
    size_t size = 0;
    lo_message_serialise(osc, "/AoO/announce", bytes, &size);
    lo_message_free(osc);
    return parse(bytes, size, message);
}

static void the_documented_example_is_what_we_send(void **state)
{
    (void)state;
    uint8_t packet[MAX_DISCOVERY_MESSAGE_BYTES];
    assert_int_equal(discovery_message_write(&EXAMPLE, packet), sizeof EXAMPLE_BYTES);
    assert_memory_equal(packet, EXAMPLE_BYTES, sizeof EXAMPLE_BYTES);
}

static void liblo_reads_every_message_and_so_do_we(void **state)
{
    (void)state;
    const char *forms[][2] = {
        {"/AoO/announce", "hisiis"}, {"/AoO/goodbye", "h"}, {"/AoO/discover", ""}};
    struct discovery_message message = {
        .announcement = {UINT64_MAX - 1, ROLE_SOURCE, 65535, INT32_MAX, ""}};
    memset(message.announcement.name, 'x', MAX_NAME_BYTES);
    for (; message.kind <= DISCOVERY_QUERY; message.kind++) {
        uint8_t packet[MAX_DISCOVERY_MESSAGE_BYTES];
        const size_t size = discovery_message_write(&message, packet);
        lo_message osc = lo_message_deserialise(packet, size, NULL);
        assert_non_null(osc);
        assert_string_equal(lo_get_path(packet, (ssize_t)size), forms[message.kind][0]);
        assert_string_equal(lo_message_get_types(osc), forms[message.kind][1]);
        lo_message_free(osc);

        struct discovery_message parsed;
        assert_true(parse(packet, size, &parsed));
        assert_int_equal(parsed.kind, message.kind);
        assert_int_equal(announcement_equal(&parsed.announcement, &message.announcement),
                         message.kind == DISCOVERY_ANNOUNCE);
        assert_true(message.kind == DISCOVERY_QUERY || parsed.announcement.token == UINT64_MAX - 1);
    }
}

static void we_read_what_liblo_writes_unless_it_is_out_of_range(void **state)
{
    (void)state;
    const char *name = "Fl\xc3\xb6te; $1, {%s}\\ \xf0\x9f\x8e\xb7\n";
    struct discovery_message message;
    assert_true(parse_from_liblo("source", 1, 0, name, &message));
    assert_int_equal(message.generation, 7);
    assert_int_equal(message.announcement.role, ROLE_SOURCE);
    assert_string_equal(message.announcement.name, name);

    char too_long[MAX_NAME_BYTES + 2] = "";
    memset(too_long, 'x', MAX_NAME_BYTES + 1);
    assert_false(parse_from_liblo("sink", 1, 0, too_long, &message));
    assert_false(parse_from_liblo("sink", 1, 0, "", &message));
    assert_false(parse_from_liblo("sink", 1, 0, "Fl\xf6te", &message));
    assert_false(parse_from_liblo("drain", 1, 0, "a", &message));
    assert_false(parse_from_liblo("sink", 0, 0, "a", &message));
    assert_false(parse_from_liblo("sink", 65536, 0, "a", &message));
    assert_false(parse_from_liblo("sink", 1, -1, "a", &message));
}

static void a_name_is_valid_where_iconv_says_so(void **state)
{
    (void)state;
    static const uint8_t edges[] = {0,    0x41, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0,
                                    0xbf, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xec, 0xed,
                                    0xef, 0xf0, 0xf4, 0xf5, 0xf8, 0xff};
    enum { N = sizeof edges };
    iconv_t converter = iconv_open("UTF-16LE", "UTF-8");
    for (int i = 0; i < N * N * N * N; i++) {
        char name[] = {'a',
                       (char)edges[i % N],
                       (char)edges[i / N % N],
                       (char)edges[i / N / N % N],
                       (char)edges[i / N / N / N],
                       0};
        char wide[16];
        size_t left = strlen(name);
        size_t room = sizeof wide;
        const bool is_valid = iconv(converter, &(char *){name}, &left, &(char *){wide}, &room) == 0;
        assert_int_equal(announcement_problem(name, 1, 0) == NULL, is_valid);
    }
    iconv_close(converter);
}

static void damaged_packets_are_dropped_or_still_within_bounds(void **state)
{
    (void)state;
    struct discovery_message message;
    for (size_t size = 0; size < sizeof EXAMPLE_BYTES; size++)
        assert_false(parse(EXAMPLE_BYTES, size, &message));

    unsigned seed = 1;
    int survivors = 0;
    for (int i = 0; i < 100000; i++) {
        uint8_t packet[sizeof EXAMPLE_BYTES];
        memcpy(packet, EXAMPLE_BYTES, sizeof packet);
        for (int hits = 0; hits <= i % 3; hits++)
            packet[(size_t)rand_r(&seed) % sizeof packet] = (uint8_t)rand_r(&seed);
        if (!parse(packet, sizeof packet, &message)) continue;
        const struct announcement *got = &message.announcement;
        assert_null(announcement_problem(got->name, got->port, got->id));
        survivors++;
    }
    assert_in_range(survivors, 1000, 50000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_documented_example_is_what_we_send),
        cmocka_unit_test(liblo_reads_every_message_and_so_do_we),
        cmocka_unit_test(we_read_what_liblo_writes_unless_it_is_out_of_range),
        cmocka_unit_test(a_name_is_valid_where_iconv_says_so),
        cmocka_unit_test(damaged_packets_are_dropped_or_still_within_bounds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
