/* The client's side of the RTSP protocol on one connection. It asks for a stream by one transport
 * after another, and keeps the session that works alive. It does no I/O: node/rtp/rtsp_player.c
 * moves the bytes of `buffers`, on the host's thread. */
#pragma once

#include "wire/rtp/rtsp_interleaved.h"
#include "wire/rtp/sdp.h"

/* In the order in which they are tried. */
enum rtsp_transport {
    RTSP_BY_UDP,
    RTSP_BY_TCP,
    RTSP_BY_MULTICAST,
    RTSP_BY_DESCRIPTION, /* no session: the group that the SDP names is joined */

    /* If UDP was granted but no packet came, TCP is tried. If that is refused, UDP is used after
     * all, since the server may only have had nothing to send. */
    RTSP_BY_TCP_INSTEAD,
    RTSP_BY_UDP_AFTER_ALL,
};

enum rtsp_step {
    RTSP_DESCRIBING,
    RTSP_SETTING_UP,
    RTSP_STARTING,
    RTSP_PLAYING,

    /* After these the connection is of no more use. */
    RTSP_JOINED,       /* a multicast stream, which needs no session */
    RTSP_RECONNECTING, /* begin a new one with `transport` */
    RTSP_FAILED,
};

struct rtsp_client {
    struct rtsp_buffers buffers;
    enum rtsp_step step;
    enum rtsp_transport transport;
    char problem[SDP_PROBLEM_BYTES]; /* for RTSP_FAILED */

    /* The stream as the sink is to receive it. It has a port only if it is multicast. The hash
     * changes whenever the stream does, and is 0 until the stream is known. */
    struct sdp stream;
    uint64_t stream_hash;

    bool awaits_udp;     /* clear it when a packet comes to the port */
    bool is_interleaved; /* RTP packets now come between the messages */
    struct rtsp_channels channels;

    int port, seq;
    struct sdp described;
    uint64_t described_hash;
    char url[RTSP_URL_BYTES], stream_url[RTSP_URL_BYTES], session[SDP_NAME_BYTES];
    bool is_waiting;
    double keep_alive_seconds, due, udp_due;
};

/* The URL has passed rtsp_parse_url(). Audio by unicast UDP is to come to `port`. */
void rtsp_client_begin(struct rtsp_client *client, const char *url, int port,
                       enum rtsp_transport transport, double now);

/* Takes one answer, if there is one, and writes what is due. */
void rtsp_client_serve(struct rtsp_client *client, double now);

/* The connection has broken, for this reason. */
void rtsp_client_lose(struct rtsp_client *client, const char *cause);

/* Writes TEARDOWN, if there is a session. */
void rtsp_client_end(struct rtsp_client *client);
