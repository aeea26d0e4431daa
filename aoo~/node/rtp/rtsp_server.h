/* Runs an RTSP server for one source's stream, with a session (peers/rtp/rtsp_session.h) for each
 * connection. It has no thread: the host polls it, and each poll does a bounded amount of work. */
#pragma once

#include "node/node.h"
#include "node/rtp/access_filter.h"
#include "peers/rtp/rtsp_session.h"

struct rtsp_server;

/* NULL on failure. */
struct rtsp_server *rtsp_server_open(int port, struct problem *problem);

/* Ends all sessions. Closing NULL does nothing. */
void rtsp_server_close(struct rtsp_server *server, const struct rtsp_served_stream *stream);

/* The problem is empty unless there is something new to report. */
void rtsp_server_poll(struct rtsp_server *server, const struct rtsp_served_stream *stream,
                      const struct access_filter *access_filter, struct problem *problem);
