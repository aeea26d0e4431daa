/* A server's side of one RTSP connection. Its session ends with it, and its audio goes to the host
 * at its other end and to no other. */
#pragma once

#include "wire/rtp/rtsp_interleaved.h"
#include "wire/rtp/sdp.h"

enum { RTSP_TIMEOUT_SECONDS = 60 };

/* What is served. */
struct rtsp_stage {
    struct sdp_offer offer; /* its name is the URL's path; the addresses are not used */
    bool is_playable;
    int port; /* that the audio comes from */

    /* Starts or stops the audio to an address. False if it cannot. */
    bool (*switch_audio)(void *owner, const struct address *to, bool is_on);
    void *owner;
};

struct rtsp_session {
    struct rtsp_line line;
    struct address client, server; /* the client's port is that for audio, or 0 before SETUP */
    uint16_t tcp_port;             /* the client's, which stands for that if it is interleaved */
    bool is_interleaved;           /* the owner then gives `client` its tunnel, before PLAY */
    struct rtsp_channels channels;
    char id[CNAME_BYTES];
    struct rtp_payload described; /* all zeros before DESCRIBE */
    bool is_playing;
    bool is_closing; /* once all has been written */
    double expires_at;
};

void rtsp_session_begin(struct rtsp_session *session, const struct address *client,
                        const struct address *server, double now, uint64_t *random);

/* Answers one request, if there is one and the last answer has left. False if it is time to hang
 * up, which is also how a client learns that the stream is no longer as it was described. */
bool rtsp_session_serve(struct rtsp_session *session, const struct rtsp_stage *stage, double now);

/* Stops its audio. */
void rtsp_session_end(struct rtsp_session *session, const struct rtsp_stage *stage);
