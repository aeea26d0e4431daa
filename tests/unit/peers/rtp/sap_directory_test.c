#include "peers/rtp/sap_directory.h"
#include "support/check.h"

static struct text_buffer story;

static void on_change(void *owner, const struct sap_entry *entry, bool is_there)
{
    (void)owner;
    text_buffer_printf(&story, "%c%s:%d ", is_there ? '+' : '-', entry->sdp.name, entry->sdp.port);
}

static void hear(struct sap_directory *directory, const char *host, int name, int port, double now)
{
    struct text_buffer buffer = {0};
    text_buffer_printf(&buffer, "%c%c%c%c1234application/sdp%c", port ? 0x20 : 0x24, 0, 0,
                       port ? port : 2, 0);
    text_buffer_printf(&buffer, "o=- %d %d IN IP4 10.0.0.1\r\n", name, port);
    if (port) text_buffer_printf(&buffer, "s=n%d\r\nm=audio %d RTP/AVP 10\r\n", name, port);
    struct address from;
    text_address(text_of(host), &from);
    sap_directory_take(directory, &from, (const uint8_t *)buffer.text, buffer.size, now);
}

TEST(sessions_come_change_and_go)
{
    struct sap_directory directory = {.on_change = on_change};
    story.size = 0;
    hear(&directory, "10.0.0.1", 1, 1, 0);
    hear(&directory, "10.0.0.1", 1, 1, 5);
    hear(&directory, "10.0.0.1", 1, 2, 10);
    hear(&directory, "10.0.0.9", 1, 0, 11);
    assert_int_equal(sap_directory_find(&directory, "n1")->sdp.port, 2);
    hear(&directory, "10.0.0.1", 1, 0, 12);
    assert_null(sap_directory_find(&directory, "n1"));

    hear(&directory, "10.0.0.1", 2, 3, 20);
    hear(&directory, "10.0.0.1", 2, 3, 50);
    sap_directory_expire(&directory, 349);
    assert_int_equal(directory.count, 1);
    sap_directory_expire(&directory, 351);
    assert_string_equal(story.text, "+n1:1 +n1:2 -n1:2 +n2:3 -n2:3 ");
}

TEST(the_list_is_bounded)
{
    struct sap_directory directory = {.on_change = on_change};
    for (int i = 0; i < 1000; i++) hear(&directory, "10.0.0.1", i, 1, i);
    assert_int_equal(directory.count, MAX_SAP_ENTRIES);
    assert_non_null(sap_directory_find(&directory, "n999"));
    sap_directory_release(&directory);
}

TEST(a_stream_is_announced_in_its_scope)
{
    const char *const cases[][2] = {{"239.69.1.2", "239.255.255.255"},
                                    {"225.1.1.1", "224.2.127.254"},
                                    {"ff15::1", "ff05::2:7ffe"},
                                    {"127.0.0.1", "127.0.0.1"}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        struct address address;
        char host[HOST_TEXT_BYTES];
        text_address(text_of(cases[i][0]), &address);
        address = sap_address_for(&address);
        address_host_text(&address, host);
        assert_string_equal(host, cases[i][1]);
        assert_int_equal(address.port, 9875);
    }
}

RUN_TESTS(cmocka_unit_test(sessions_come_change_and_go), cmocka_unit_test(the_list_is_bounded),
          cmocka_unit_test(a_stream_is_announced_in_its_scope))
