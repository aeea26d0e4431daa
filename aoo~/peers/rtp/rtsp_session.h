/* The server's side of the RTSP protocol on one connection. The session ends with the connection,
 * and its audio goes only to the host at the other end. It does no I/O: node/rtp/rtsp_server.c
 * moves the bytes of `buffers`, on the host's thread. */
#pragma once

#include "wire/rtp/rtcp.h"
#include "wire/rtp/rtsp_interleaved.h"
#include "wire/rtp/sdp.h"

/* The session timeout that we tell clients, which is RFC 2326's default. */
enum { RTSP_TIMEOUT_SECONDS = 60 };

/* The stream that is served, and how to start and stop it. */
struct rtsp_served_stream {
    struct sdp_offer offer; /* its name is the URL's path; the addresses are not used */
    bool is_playable;
    int port; /* that the audio comes from */

    /* Starts or stops the audio to an address. False if it cannot. */
    bool (*switch_audio)(void *owner, const struct address *to, bool is_on);
    void *owner;
};

struct rtsp_session {
    struct rtsp_buffers buffers;
    struct address client, server;
    uint16_t tcp_port; /* the client's */

    /* After SETUP, `client` is where the audio goes. If that is interleaved in the connection, its
     * port is `tcp_port`, and the owner must set its `tunnel` before PLAY. */
    bool is_set_up, is_interleaved;
    struct rtsp_channels channels;
    char id[RTCP_CNAME_BYTES];
    struct rtp_payload described; /* all zeros before DESCRIBE */
    bool is_playing;
    bool is_closing; /* once all has been written */
    double expires_at;
};

void rtsp_session_begin(struct rtsp_session *session, const struct address *client,
                        const struct address *server, double now, uint64_t *random);

/* Answers one request, if there is one and the last answer has been written. False if the
 * connection is to be closed. That is also how a client learns that the stream no longer matches
 * its description. */
bool rtsp_session_serve(struct rtsp_session *session, const struct rtsp_served_stream *stream,
                        double now);

/* Stops its audio. */
void rtsp_session_end(struct rtsp_session *session, const struct rtsp_served_stream *stream);
