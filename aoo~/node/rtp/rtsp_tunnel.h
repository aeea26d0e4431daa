/* An RTSP connection that carries the audio too (interleaved TCP). A UDP port's thread reads and
 * writes it, so its packets are handled like datagrams of that port; their addresses carry the
 * tunnel's id. The RTSP messages are still handled by the host's thread, which calls these
 * functions. They cross between the two threads without a lock. */
#pragma once

#include "node/node.h"
#include "os/tcp.h"
#include "wire/rtp/rtsp_interleaved.h"

struct rtsp_tunnel;

/* Takes over the connection, and what has been read of it, until it is closed; the connection
 * has to outlast it. NULL on failure. It and closing may wait a moment for the port's thread. */
struct rtsp_tunnel *rtsp_tunnel_open(struct tcp *tcp, struct rtsp_buffers *buffers, int port,
                                     enum role role, struct problem *problem);

/* Makes one attempt to write the last messages. Closing NULL does nothing. */
void rtsp_tunnel_close(struct rtsp_tunnel *tunnel, struct rtsp_buffers *buffers);

uint16_t rtsp_tunnel_id(const struct rtsp_tunnel *tunnel);
int rtsp_tunnel_port(const struct rtsp_tunnel *tunnel);
void rtsp_tunnel_set_channels(struct rtsp_tunnel *tunnel, struct rtsp_channels channels);

/* These move whole messages to and from the buffers, and return the connection's error. */
int rtsp_tunnel_read(struct rtsp_tunnel *tunnel, struct rtsp_buffers *buffers);
int rtsp_tunnel_write(struct rtsp_tunnel *tunnel, struct rtsp_buffers *buffers);

/* Whether packets have been dropped because the far end took them too slowly. */
bool rtsp_tunnel_has_overflowed(const struct rtsp_tunnel *tunnel);
