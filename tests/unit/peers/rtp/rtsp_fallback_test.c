/* The transports that a client tries, against scripted answers. */
#include "base/numbers.h"
#include "peers/rtp/rtsp_client.h"
#include "support/check.h"

static const char UNICAST[] = "c=IN IP4 0.0.0.0\nm=audio 0 RTP/AVP 10\n",
                  MULTICAST[] = "c=IN IP4 239.1.1.1/1\nm=audio 6000 RTP/AVP 10\n";

static struct rtsp_client client;

/* Checks the request that is waiting, and answers it. */
static void answer(const char *expected, const char *status, const char *header, const char *body)
{
    assert_non_null(strstr(client.buffers.out.text, expected));
    client.buffers.out = (struct text_buffer){0};
    struct text_buffer buffer = {0};
    text_buffer_printf(&buffer, "RTSP/1.0 %s\r\n%s\r\nContent-Length: %d\r\n\r\n%s", status, header,
                       (int)strlen(body), body);
    memcpy(client.buffers.in, buffer.text, buffer.size);
    client.buffers.in_size = buffer.size;
    rtsp_client_serve(&client, 0);
}

static void describe(enum rtsp_transport transport, const char *sdp)
{
    rtsp_client_begin(&client, "rtsp://host/a", 5004, transport, 0);
    answer("DESCRIBE", "200 OK", "CSeq: 1", sdp);
}

static void refuse(const char *expected)
{
    answer(expected, "461 Unsupported Transport", "CSeq: 2", "");
}

static void grant(const char *expected, const char *transport)
{
    answer(expected, "200 OK\r\nSession: 7", transport, "");
    answer("PLAY", "200 OK", "Session: 7", "");
    assert_int_equal(client.step, RTSP_PLAYING);
}

TEST(refused_udp_gives_way_to_tcp_on_the_servers_channels)
{
    describe(RTSP_BY_UDP, UNICAST);
    refuse("client_port=5004-5005");
    grant("RTP/AVP/TCP", "Transport: RTP/AVP/TCP;unicast;interleaved=4-5");
    assert_true(client.is_interleaved && client.channels.rtp == 4 && client.channels.rtcp == 5);
    rtsp_client_serve(&client, 5);
    assert_int_equal(client.step, RTSP_PLAYING);
}

TEST(multicast_is_asked_for_last)
{
    describe(RTSP_BY_UDP, UNICAST);
    refuse("client_port");
    refuse("TCP");
    grant("multicast", "Transport: RTP/AVP;multicast;destination=239.2.2.2;port=7000-7001;ttl=1");
    assert_int_equal(client.stream.port, 7000);
    assert_int_equal(client.stream.reception.legs[0].group.ip[IP_BYTES - 1], 2);

    describe(RTSP_BY_MULTICAST, UNICAST);
    refuse("multicast");
    assert_string_equal(client.problem, "the server answers 461 Unsupported Transport");
}

TEST(a_server_that_is_silent_and_has_no_tcp_is_left_on_udp)
{
    describe(RTSP_BY_UDP, UNICAST);
    grant("client_port", "Transport: RTP/AVP;unicast");
    rtsp_client_serve(&client, 1.9);
    assert_int_equal(client.step, RTSP_PLAYING);
    rtsp_client_serve(&client, 2);
    assert_int_equal(client.step, RTSP_RECONNECTING);

    describe(client.transport, UNICAST);
    refuse("TCP");
    assert_int_equal(client.step, RTSP_RECONNECTING);
    describe(client.transport, UNICAST);
    grant("client_port", "Transport: RTP/AVP;unicast");
    rtsp_client_serve(&client, 5);
    assert_int_equal(client.step, RTSP_PLAYING);
}

TEST(a_described_group_counts_only_without_a_stream_of_our_own)
{
    describe(RTSP_BY_UDP, MULTICAST);
    grant("client_port", "Transport: RTP/AVP;unicast");
    assert_true(client.stream.port == 0 && !client.stream.reception.legs[0].group.is_group);

    describe(RTSP_BY_TCP_INSTEAD, MULTICAST);
    refuse("TCP");
    assert_int_equal(client.step, RTSP_JOINED);
    assert_true(client.stream.port == 6000 && client.stream.reception.legs[0].group.is_group);
}

TEST(packets_and_messages_are_told_apart_however_they_are_cut)
{
    const uint8_t bytes[] = "$\1\0\3\n\n$RTSP/1.0 200 OK\r\nContent-Length: 2\r\n\r\n$$\r\n$\0\0\0";
    const struct interleaved_item items[] = {{false, 1, 4, 7}, {true, 0, 0, 40}, {false, 0, 6, 6}};
    const uint8_t *at = bytes;
    for (int i = 0; i < COUNT_OF(items); at += items[i++].end) {
        struct interleaved_item item;
        for (size_t size = 0; size < items[i].end; size++)
            assert_int_equal(interleaved_parse(at, size, &item), RTSP_INCOMPLETE);
        assert_int_equal(interleaved_parse(at, items[i].end, &item), RTSP_COMPLETE);
        assert_true(item.is_message == items[i].is_message && item.channel == items[i].channel &&
                    item.begin == items[i].begin && item.end == items[i].end);
    }
}

RUN_TESTS(cmocka_unit_test(refused_udp_gives_way_to_tcp_on_the_servers_channels),
          cmocka_unit_test(multicast_is_asked_for_last),
          cmocka_unit_test(a_server_that_is_silent_and_has_no_tcp_is_left_on_udp),
          cmocka_unit_test(a_described_group_counts_only_without_a_stream_of_our_own),
          cmocka_unit_test(packets_and_messages_are_told_apart_however_they_are_cut))
