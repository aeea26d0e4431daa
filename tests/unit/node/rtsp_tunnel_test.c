/* A tunnel on loopback, with the test as its far end. */
#define _GNU_SOURCE
#include "node/rtp/rtsp_tunnel.h"

#include "stream/source.h"
#include "support/check.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

enum { PACKET_BYTES = 1000, PACKETS = 4000, MOST_WAITS = 5000, WAIT_US = 1000 };

static const char ANSWER[] = "RTSP/1.0 200 OK\r\n\r\n";

static struct node *node;
static struct tcp *near, *far;
static struct rtsp_tunnel *tunnel;
static struct rtsp_buffers buffers;
static atomic_int sent_packets;

static int open_all(void **state)
{
    (void)state;
    struct problem problem;
    struct tcp *listener = NULL;
    struct address address;
    assert_int_equal(tcp_listen(0, &listener), 0);
    text_address(text_of("127.0.0.1"), &address);
    address.port = tcp_local_address(listener).port;
    assert_int_equal(tcp_connect(&address, &far), 0);
    for (int i = 0; i < MOST_WAITS && tcp_accept(listener, &near); i++) usleep(WAIT_US);
    tcp_close(listener);
    node = node_open(0, &problem);
    memset(&buffers, 0, sizeof buffers);
    tunnel = rtsp_tunnel_open(near, &buffers, node_port(node), ROLE_SOURCE, &problem);
    rtsp_tunnel_set_channels(tunnel, (struct rtsp_channels){6, 7});
    return 0;
}

static int close_all(void **state)
{
    (void)state;
    rtsp_tunnel_close(tunnel, &buffers);
    tcp_close(near);
    tcp_close(far);
    node_close(node);
    return 0;
}

static double send_all(struct packet_hook *hook, struct instant now, struct outbox *outbox)
{
    (void)hook;
    (void)now;
    uint8_t bytes[PACKET_BYTES] = {0x80, 96};
    for (int seq = sent_packets; seq < PACKETS; seq = ++sent_packets) {
        memcpy(bytes + PACKET_BYTES - sizeof seq, &seq, sizeof seq);
        outbox_send_bytes(outbox, &(struct address){.tunnel = rtsp_tunnel_id(tunnel)}, bytes,
                          sizeof bytes);
    }
    return INFINITY;
}

TEST(a_far_end_that_does_not_read_loses_whole_packets_and_no_message)
{
    struct packet_hook source = {.service = send_all};
    node_attach_hook(node, &source);
    for (int i = 0; i < MOST_WAITS && sent_packets < PACKETS; i++) usleep(WAIT_US);
    node_detach_hook(node, &source);
    assert_true(rtsp_tunnel_has_overflowed(tunnel));
    text_buffer_printf(&buffers.out, "%s", ANSWER);
    assert_int_equal(rtsp_tunnel_write(tunnel, &buffers), 0);

    static uint8_t bytes[PACKETS * (PACKET_BYTES + 4)];
    size_t size = 0;
    for (int i = 0; i < MOST_WAITS && !memmem(bytes, size, ANSWER, strlen(ANSWER)); i++) {
        usleep(WAIT_US);
        for (size_t more; tcp_read(far, bytes + size, sizeof bytes - size, &more) == 0;)
            size += more;
    }
    const uint8_t *at = bytes;
    for (int seq, last = -1; *at == '$'; at += PACKET_BYTES + 4, last = seq) {
        assert_memory_equal(at, "$\6\x03\xe8\x80", 5);
        memcpy(&seq, at + 4 + PACKET_BYTES - sizeof seq, sizeof seq);
        assert_true(seq > last);
    }
    assert_true(at > bytes);
    assert_string_equal((const char *)at, ANSWER);
}

TEST(messages_come_in_order_until_one_is_too_long)
{
    const char bytes[] = "A * RTSP/1.0\r\n\r\n$\x09\0\2\n\nB * RTSP/1.0\r\n\r\n"
                         "C * RTSP/1.0\r\nContent-Length: 99999\r\n\r\n";
    assert_int_equal(tcp_write(far, bytes, sizeof bytes - 1, &(size_t){0}), 0);
    int error = 0;
    for (int i = 0; i < MOST_WAITS && !error; i++) {
        usleep(WAIT_US);
        error = rtsp_tunnel_read(tunnel, &buffers);
    }
    assert_int_equal(error, TCP_GARBLED);
    assert_string_equal(buffers.in, "A * RTSP/1.0\r\n\r\nB * RTSP/1.0\r\n\r\n");
}

/* Its BYE is addressed to a tunnel that has been freed. */
TEST(a_source_can_leave_straight_after_its_tunnel_has_closed)
{
    enum { FRAMES = 48 };
    const struct format format = {.codec = CODEC_PCM,
                                  .channels = 1,
                                  .rate_hz = 48000,
                                  .block_frames = FRAMES,
                                  .encoding = PCM_INT16};
    struct source *source = source_create(&format, 1);
    struct endpoint sink = {tcp_remote_address(near), ANY_ID};
    sink.address.dialect = DIALECT_RTP;
    sink.address.tunnel = rtsp_tunnel_id(tunnel);
    assert_true(source_prepare(source, format.rate_hz, 1, FRAMES));
    assert_null(source_add_sink(source, &sink, true));
    source_start(source, 0, NULL);
    assert_true(node_attach(node, source_local_endpoint(source)));

    float silence[FRAMES] = {0};
    uint8_t bytes[PACKET_BYTES];
    size_t heard = 0;
    for (int i = 0; i < MOST_WAITS && heard < sizeof bytes; i++) {
        source_capture(source, (struct planes){silence, FRAMES}, FRAMES, node_seconds());
        usleep(WAIT_US);
        size_t size = 0;
        if (tcp_read(far, bytes, sizeof bytes, &size) == 0) heard += size;
    }
    assert_true(heard >= sizeof bytes);
    rtsp_tunnel_close(tunnel, &buffers);
    tunnel = NULL;
    node_detach_and_stop(node, source_local_endpoint(source));
    source_destroy(source);
}

RUN_TESTS(cmocka_unit_test_setup_teardown(
              a_far_end_that_does_not_read_loses_whole_packets_and_no_message, open_all, close_all),
          cmocka_unit_test_setup_teardown(messages_come_in_order_until_one_is_too_long, open_all,
                                          close_all),
          cmocka_unit_test_setup_teardown(a_source_can_leave_straight_after_its_tunnel_has_closed,
                                          open_all, close_all))
