/* Both ends of an RTSP connection. */
#include "base/numbers.h"
#include "peers/rtp/rtsp_client.h"
#include "peers/rtp/rtsp_session.h"
#include "support/check.h"

#define URL "rtsp://host:8554/main%20hall"
#define SETUP "SETUP " URL "/audio RTSP/1.0\r\nCSeq: 1\r\nTransport: "

static struct rtsp_session session;
static struct rtsp_client client;
static char playing_to[ENDPOINT_TEXT_BYTES];

static bool switch_audio(void *owner, const struct address *to, bool is_on)
{
    (void)owner;
    *playing_to = '\0';
    if (is_on) endpoint_text(&(struct endpoint){*to, 0}, playing_to);
    return true;
}

static const struct rtsp_served_stream STAGE = {
    {"main hall", .payload = {97, PCM_INT24, 48000, 2, CODEC_PCM}, .packet_frames = 48},
    true,
    7000,
    .switch_audio = switch_audio};

static void connect_both(const char *url)
{
    struct address from, to;
    text_address(text_of("10.0.0.5"), &from);
    text_address(text_of("10.0.0.1"), &to);
    from.port = 40000;
    rtsp_session_begin(&session, &from, &to, 0, &(uint64_t){1});
    rtsp_client_begin(&client, url, 5004, RTSP_BY_UDP, 0);
    *playing_to = '\0';
}

static void put(struct rtsp_buffers *buffers, const char *text, size_t size)
{
    memcpy(buffers->in + buffers->in_size, text, size);
    buffers->in_size += size;
}

static void carry(struct rtsp_buffers *from, struct rtsp_buffers *to)
{
    put(to, from->out.text, from->out.size);
    from->out.size = 0;
}

static void converse(int first_second, int last_second)
{
    for (int now = first_second; now < last_second; now++) {
        carry(&client.buffers, &session.buffers);
        assert_true(rtsp_session_serve(&session, &STAGE, now));
        carry(&session.buffers, &client.buffers);
        client.awaits_udp = false;
        rtsp_client_serve(&client, now);
    }
}

TEST(a_session_lasts_while_it_is_kept_alive)
{
    connect_both(URL);
    converse(0, 300);
    assert_int_equal(client.step, RTSP_PLAYING);
    assert_int_equal(client.stream.reception.payloads[0].channels, 2);
    assert_string_equal(playing_to, "10.0.0.5 5004 0");
    assert_true(rtsp_session_serve(&session, &STAGE, 350));
    assert_false(rtsp_session_serve(&session, &STAGE, 370));

    rtsp_client_end(&client);
    converse(300, 301);
    assert_string_equal(playing_to, "");
}

TEST(a_client_says_why_it_has_failed)
{
    connect_both("rtsp://host/other");
    converse(0, 2);
    assert_string_equal(client.problem, "the server answers 404 Not Found");
    connect_both(URL);
    rtsp_client_serve(&client, 11);
    assert_string_equal(client.problem, "the server does not answer");
}

TEST(each_request_gets_its_proper_status)
{
    const char *const cases[][2] = {
        {"OPTIONS * RTSP/1.0\ncseq:1\n\n", "200"},
        {SETUP
         "RTP/AVP/TCP;unicast;interleaved=0-1,RTP/AVP/UDP;unicast;client_port=5000-5001\r\n\r\n",
         "200"},
        {SETUP "RTP/AVP;destination=10.0.0.5;client_port=5000;mode=\"PLAY\"\r\n\r\n", "200"},
        {SETUP "RTP/AVP;destination=10.0.0.6;client_port=5000-5001\r\n\r\n", "403"},
        {SETUP "RTP/AVP;destination=other.example;client_port=5000-5001\r\n\r\n", "403"},
        {SETUP "RTP/AVP;client_port=53-54\r\n\r\n", "403"},
        {SETUP "RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n", "200"},
        {SETUP "RTP/AVP/TCP;unicast;interleaved=255-256\r\n\r\n", "461"},
        {SETUP "RTP/AVP/TCP;interleaved=0-1;mode=record\r\n\r\n", "461"},
        {SETUP "RTP/AVP;multicast;client_port=5000-5001\r\n\r\n", "461"},
        {SETUP "RTP/SAVP;unicast;client_port=5000-5001\r\n\r\n", "461"},
        {SETUP "RTP/AVP;unicast;client_port=5000-5001;mode=record\r\n\r\n", "461"},
        {"PLAY " URL " RTSP/1.0\r\nCSeq: 1\r\n\r\n", "455"},
        {"PLAY " URL " RTSP/1.0\r\nCSeq: 1\r\nSession: 1\r\n\r\n", "454"},
        {"DESCRIBE " URL "s RTSP/1.0\r\nCSeq: 1\r\n\r\n", "404"},
        {"RECORD " URL " RTSP/1.0\r\nCSeq: 1\r\n\r\n", "501"},
        {"OPTIONS * RTSP/2.0\r\nCSeq: 1\r\n\r\n", "505"},
        {"GET / HTTP/1.1\r\n\r\n", "400"},
        {"OPTIONS * RTSP/1.0\r\nCSeq: 1\r\nContent-Length: 99999\r\n\r\n", "413"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        connect_both(URL);
        for (const char *at = cases[i][0]; *at; at++) {
            assert_int_equal(session.buffers.out.size, 0);
            put(&session.buffers, at, 1);
            rtsp_session_serve(&session, &STAGE, 0);
        }
        session.buffers.out.text[12] = '\0';
        assert_string_equal(session.buffers.out.text + 9, cases[i][1]);
        assert_string_equal(playing_to, "");
    }
}

TEST(slow_and_endless_requests_are_cut_off)
{
    connect_both(URL);
    put(&session.buffers, "OPTIONS", 7);
    assert_true(rtsp_session_serve(&session, &STAGE, 9));
    assert_false(rtsp_session_serve(&session, &STAGE, 10));

    connect_both(URL);
    while (session.buffers.in_size < RTSP_MAX_MESSAGE_BYTES) put(&session.buffers, "a", 1);
    assert_true(rtsp_session_serve(&session, &STAGE, 0));
    session.buffers.out.size = 0;
    assert_false(rtsp_session_serve(&session, &STAGE, 0));
}

TEST(urls_are_taken_apart)
{
    struct rtsp_url url;
    assert_null(rtsp_parse_url(text_of("RTSP://[::1]:8554/a/b"), &url));
    assert_true(text_is(url.host, "::1") && url.port == 8554 && text_is(url.path, "a/b"));
    assert_null(rtsp_parse_url(text_of("rtsp://host"), &url));
    assert_int_equal(url.port, 554);
    const char *const bad[] = {"http://host/a", "rtsp:///a", "rtsp://host:0/a", "rtsp://a:b@host/",
                               "rtsp://host/a\r\nb"};
    for (int i = 0; i < COUNT_OF(bad); i++) assert_non_null(rtsp_parse_url(text_of(bad[i]), &url));
}

RUN_TESTS(cmocka_unit_test(a_session_lasts_while_it_is_kept_alive),
          cmocka_unit_test(a_client_says_why_it_has_failed),
          cmocka_unit_test(each_request_gets_its_proper_status),
          cmocka_unit_test(slow_and_endless_requests_are_cut_off),
          cmocka_unit_test(urls_are_taken_apart))
